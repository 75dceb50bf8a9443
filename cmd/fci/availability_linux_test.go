package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/testing/daemon"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

var loopbackOffer = fcitest.HTTPIn("127.0.0.0/8")

// A steeringNode can be started any number of times.
type steeringNode struct{ dir, viewer, partner, admin string }

func newSteeringNode(t *testing.T, source, more string) steeringNode {
	t.Helper()
	r := steeringNode{viewer: daemon.FreeAddress(t), partner: daemon.FreeAddress(t), admin: daemon.FreeAddress(t)}
	r.dir = daemon.Folder(t, map[string]string{"a.json": loopbackOffer, "fci.yaml": "sources: [{name: a, " + source + ", redirect: {http: a.example}}]\n" + more})
	return r
}

func (r steeringNode) args(more ...string) []string {
	return append([]string{"serve", "-c", "fci.yaml", "--state", "state.db", "--listen", r.partner, "--admin-listen", r.admin, "--viewer-listen", r.viewer}, more...)
}

func (r steeringNode) start(t *testing.T, more ...string) *process {
	t.Helper()
	p := serveIn(t, r.dir, r.args(more...)...)
	fcitest.Eventually(t, true, func() bool { return statusOf("http://"+r.viewer+"/") != 0 })
	return p
}

func (r steeringNode) readiness() int { return statusOf("http://" + r.admin + "/readyz") }

// statusOf follows no redirect, and gives 0 for a failure.
func statusOf(url string) int {
	status, _ := statusVia(fcitest.Plain.Transport, url)
	return status
}

func statusVia(transport http.RoundTripper, url string) (status int, closes bool) {
	client := http.Client{Transport: transport, Timeout: 8 * time.Second, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	reply, err := client.Get(url)
	if err != nil {
		return 0, false
	}
	defer reply.Body.Close()
	_, _ = io.Copy(io.Discard, reply.Body)
	return reply.StatusCode, reply.Close
}

func TestReadinessWaitsForPeersButNotForEver(t *testing.T) {
	t.Parallel()
	answer := make(chan struct{})
	peer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-answer:
			fmt.Fprint(w, loopbackOffer)
		case <-r.Context().Done():
		}
	}))
	t.Cleanup(peer.Close)
	down, slow := newSteeringNode(t, "url: 'http://"+daemon.FreeAddress(t)+"/fcimap'", ""), newSteeringNode(t, "url: '"+peer.URL+"/fcimap'", "")
	for _, r := range []steeringNode{down, slow} {
		r.start(t)
		if ready, health := r.readiness(), statusOf("http://"+r.admin+"/healthz"); ready != 503 || health != 200 {
			t.Errorf("/readyz is %d and /healthz %d", ready, health)
		}
	}
	close(answer)
	fcitest.Eventually(t, 200, slow.readiness)
	if status := statusOf("http://" + slow.viewer + "/a"); status != 302 {
		t.Errorf("a ready node gives %d", status)
	}
	fcitest.Eventually(t, 200, down.readiness)
}

func TestDuringTheShutdownDelayANodeStaysCurrent(t *testing.T) {
	t.Parallel()
	r := newSteeringNode(t, "file: a.json", "exports: [{format: nginx, host: v.example, scheme: http, file: map, interval: 100ms}]")
	p := r.start(t, "--shutdown-delay", "5m")
	exported := func() bool {
		text, _ := os.ReadFile(filepath.Join(r.dir, "map"))
		return strings.Contains(string(text), "127.0.0.0/8")
	}
	fcitest.Eventually(t, true, exported)
	must(t, p.Process.Signal(syscall.SIGTERM))
	fcitest.Eventually(t, 503, r.readiness)
	keepAlive := &http.Transport{}
	fcitest.Eventually(t, "302 true", func() string { return fmt.Sprint(statusVia(keepAlive, "http://"+r.viewer+"/a")) })
	if reply := fcitest.Do(t, fcitest.Plain, http.MethodPut, p.admin+"/v1/drain?source=a", ""); reply.Status != 200 {
		t.Fatalf("a drain gets %+v", reply)
	}
	fcitest.Eventually(t, 503, func() int { return statusOf("http://" + r.viewer + "/a") })
	fcitest.Eventually(t, false, exported)
	must(t, p.Process.Signal(syscall.SIGTERM))
	if !eventually(p.hasExited) || !p.ProcessState.Success() {
		t.Error("a second signal did not stop it cleanly")
	}
}

func TestReplicasBehindHAProxyRestartWithoutFailingAViewer(t *testing.T) {
	t.Parallel()
	daemon.Find(t, "haproxy")
	manual, err := os.ReadFile("../../docs/reference/operations.md")
	must(t, err)
	backend := string(regexp.MustCompile("(?s)```haproxy\n(.*?)  server ").FindSubmatch(manual)[1])
	replicas, running := []steeringNode{newSteeringNode(t, "file: a.json", "shutdown-delay: 3s"), newSteeringNode(t, "file: a.json", "shutdown-delay: 3s")}, []*process{}
	for i, r := range replicas {
		running = append(running, r.start(t))
		_, port, _ := net.SplitHostPort(r.admin)
		backend += fmt.Sprintf("  server s%d %s port %s\n", i, r.viewer, port)
	}
	front := daemon.FreeAddress(t)
	// With no retries, HAProxy cannot hide a refused connection.
	dir := daemon.Folder(t, map[string]string{"haproxy.cfg": "global\n  maxconn 100\ndefaults\n  mode http\n  retries 0\n  timeout connect 5s\n  timeout check 5s\n  timeout client 30s\n  timeout server 30s\n" +
		"frontend viewers\n  bind " + front + "\n  default_backend fci\n" + backend})
	daemon.Start(t, dir, front, "haproxy", "-db", "-f", "haproxy.cfg")

	var viewers sync.WaitGroup
	var sent, failed atomic.Int64
	var done atomic.Bool
	finish := func() {
		done.Store(true)
		viewers.Wait()
	}
	defer finish()
	for i := range 4 {
		viewers.Go(func() {
			transport := &http.Transport{DisableKeepAlives: i%2 == 0}
			defer transport.CloseIdleConnections()
			for ; !done.Load(); time.Sleep(5 * time.Millisecond) {
				sent.Add(1)
				if status, _ := statusVia(transport, "http://"+front+"/a"); status != 302 {
					failed.Add(1)
				}
			}
		})
	}
	for i, r := range replicas {
		must(t, running[i].Process.Signal(syscall.SIGTERM))
		fcitest.Eventually(t, true, running[i].hasExited)
		p := r.start(t)
		inUse := regexp.MustCompile(`(?m)^fci_viewers_total.* \d\d+$`)
		fcitest.Eventually(t, true, func() bool { return inUse.MatchString(fcitest.Get(t, p.admin+"/metrics").Body) })
	}
	finish()
	t.Logf("%d of %d viewers failed", failed.Load(), sent.Load())
	if failed.Load() > 0 {
		t.Fail()
	}
}

func TestIdleViewersLeaveDescriptorsForTheRest(t *testing.T) {
	t.Parallel()
	r := newSteeringNode(t, "file: a.json", "")
	daemon.Start(t, r.dir, r.viewer, "prlimit", append([]string{"--nofile=500", "fci"}, r.args()...)...)
	for range 520 {
		conn, err := net.Dial("tcp", r.viewer)
		must(t, err)
		defer conn.Close()
	}
	for _, url := range []string{r.viewer + "/a", r.admin + "/healthz", r.partner + "/fcimap"} {
		if status := statusOf("http://" + url); status != 200 && status != 302 {
			t.Errorf("%s: got %d", url, status)
		}
	}
	if reply := fcitest.Do(t, fcitest.Plain, http.MethodPut, "http://"+r.admin+"/v1/drain", ""); reply.Status != 200 {
		t.Errorf("a drain gets %+v", reply)
	}
	if metrics := fcitest.Get(t, "http://"+r.admin+"/metrics").Body; !regexp.MustCompile(`fci_connections_evicted_total{listener="viewer"} 2\d\d`).MatchString(metrics) {
		t.Errorf("the evictions are not counted:\n%s", metrics)
	}
	logs, _ := filepath.Glob(filepath.Join(r.dir, "log*"))
	if log, _ := os.ReadFile(logs[0]); strings.Count(string(log), "a listener is full") != 1 || strings.Contains(string(log), "too many open files") {
		t.Errorf("the log is:\n%s", log)
	}
}
