//go:build unix

package server_test

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/server"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

const steeredSource = "sources: [{name: a, file: a.json, redirect: {http: a.example/oc, dns: a.example}}]\n"

func steeringNode(t *testing.T, yaml string, more map[string]string) *fcitest.Node {
	t.Helper()
	files := map[string]string{"a.json": strings.Replace(fcitest.HTTPIn("192.0.2.0/24", "127.0.0.0/8"), `"HTTP"`, `"ALL"`, 1)}
	maps.Copy(files, more)
	return fcitest.Start(t, steeredSource+"viewer-listen: 127.0.0.1:0\n"+yaml, files)
}

// view sends a request line as it is, which an HTTP client would tidy.
func view(t *testing.T, n *fcitest.Node, line string, headers ...string) string {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(n.ViewerURL, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprintf(conn, "%s HTTP/1.1\r\n%s\r\n\r\n", line, strings.Join(headers, "\r\n"))
	reply, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	if reply.Header.Get("Cache-Control") != "private, no-store" {
		t.Errorf("%s: a cache may keep %v", line, reply.Header)
	}
	return strings.TrimSpace(fmt.Sprint(reply.StatusCode, " ", reply.Header.Get("Location")))
}

const videoHost = "Host: video.example"

func TestViewersAreRedirected(t *testing.T) {
	n := steeringNode(t, "trusted-proxies: [127.0.0.1]\nviewers: {hosts: [video.example, '*.live.example']}", nil)
	for want, requests := range map[string][][]string{
		`302 http://a.example/oc//a/../%7e|é"?b=%2F`: {{`GET //a/../%7e|é"?b=%2F`, videoHost}},
		"302 http://a.example/oc/a": {
			{"HEAD /a", "Host: x.Live.example:8082"}, {"GET http://video.example/a", videoHost}, {"GET /a", videoHost, "X-Original-URI: /b"},
		},
		"302 https://a.example/oc/a": {{"GET /a", videoHost, "X-Forwarded-For: 203.0.113.1, 192.0.2.1", "X-Forwarded-Proto: http, HTTPS"}},
		"503":                        {{"GET /a", videoHost, "X-Forwarded-For: 192.0.2.1, 203.0.113.1"}, {"GET /a", videoHost, "X-Forwarded-For: junk"}},
		"421":                        {{"GET /a", "Host: live.example"}, {"GET /a", "Host: xvideo.example"}},
		"405":                        {{"POST /a", videoHost}},
		"400":                        {{"GET /a", "Host: $x;.live.example"}, {"GET /a", videoHost, "X-Forwarded-Proto: javascript"}, {"GET *", videoHost}},
	} {
		for _, request := range requests {
			if got := view(t, n, request[0], request[1:]...); got != want {
				t.Errorf("%q: got %s, want %s", request, got, want)
			}
		}
	}
	if metrics := fcitest.Get(t, n.AdminURL+"/metrics").Body; !strings.Contains(metrics, `fci_viewers_total{reason="chosen",source="a"} 5`) ||
		!strings.Contains(metrics, `fci_viewers_total{reason="no-dcdn",source=""} 2`) {
		t.Errorf("got %s", metrics)
	}
}

func TestViewersCannotSayWhoTheyAre(t *testing.T) {
	n := steeringNode(t, "viewers: {mode: auth-request}", nil)
	if got := view(t, n, "GET /a", videoHost, "X-Forwarded-For: 203.0.113.1", "X-Forwarded-Proto: https", "X-Original-URI: /b"); got != "204 http://a.example/oc/a" {
		t.Errorf("got %s", got)
	}
}

func TestMetadataForbidsViewersAndTheFallbackTakesTheRest(t *testing.T) {
	acl := func(pattern, typ, value string) string {
		return `{"path-pattern":{"pattern":"` + pattern + `"},"path-metadata":{"metadata":[{"generic-metadata-type":"` + typ + `","generic-metadata-value":` + value + `}]}}`
	}
	n := steeringNode(t, "metadata: {source: hosts.json}\nviewers: {fallback: {http: https://origin.example}}", map[string]string{
		"hosts.json": `{"hosts":[{"host":"video.example","host-metadata":{"metadata":[],"paths":[` +
			acl("/secret/*", "MI.LocationACL", `{"locations":[]}`) + "," + acl("/grouped/*", "MI.Grouping", "{}") + `]}}]}`,
	})
	for path, want := range map[string]string{
		"/open": "302 http://a.example/oc/open", "/grouped/a": "302 https://origin.example/grouped/a", "/secret/a": "403", "/x/../%73ecret/a": "403",
	} {
		if got := view(t, n, "GET "+path, videoHost); got != want {
			t.Errorf("%s: got %s, want %s", path, got, want)
		}
	}
}

func TestViewersOverTLS(t *testing.T) {
	ca := fcitest.NewAuthority(t, "root")
	own := ca.Issue(t, "127.0.0.1")
	n := steeringNode(t, "viewers: {tls: {cert: cert.pem, key: key.pem}}", map[string]string{"cert.pem": own.Cert, "key.pem": own.Key})
	client := ca.Client(t)
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	if got := fcitest.Do(t, client, http.MethodGet, n.ViewerURL+"/a?b", ""); got.Header.Get("Location") != "https://a.example/oc/a?b" {
		t.Errorf("got %+v", got)
	}
}

func TestTheViewerListenerNeedsItsHostsBeyondLoopback(t *testing.T) {
	c := config.Default()
	c.ViewerListen = ":8082"
	if err := server.Check(c); !strings.Contains(fmt.Sprint(err), "viewers.hosts") {
		t.Errorf("got %v", err)
	}
}

func TestAnExportsCommandRunsOnceForEachChangeUntilItSucceeds(t *testing.T) {
	t.Parallel()
	const exports = `exports: [{format: haproxy, host: video.example, file: out.map, interval: 10ms, command: [sh, -c, "test -e ready && echo >> runs"]}]`
	n := steeringNode(t, exports, nil)
	content := func(name string) func() string {
		return func() string {
			text, _ := os.ReadFile(filepath.Join(n.Dir, name))
			return regexp.MustCompile("#.*\n").ReplaceAllString(string(text), "")
		}
	}
	failing := func() bool {
		return regexp.MustCompile(`fci_export_failing\{.*\} 1`).MatchString(fcitest.Get(t, n.AdminURL+"/metrics").Body)
	}
	fcitest.Eventually(t, "127.0.0.0/8 https://a.example/oc\n192.0.2.0/24 https://a.example/oc\n", content("out.map"))
	fcitest.Eventually(t, true, failing)

	n.Stop()
	n.Write(t, "ready", "")
	n = fcitest.StartIn(t, n.Dir, steeredSource+exports)
	fcitest.Eventually(t, "\n", content("runs"))
	reloadWith(t, n, steeredSource+"poll: 1h\nmax-stale: 3h\n"+exports) // A new snapshot, with the same map.
	fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/drain?source=a", "")
	fcitest.Eventually(t, "", content("out.map"))
	fcitest.Eventually(t, "\n\n", content("runs"))
	fcitest.Eventually(t, false, failing)
}

func TestAnExportsCommandIsEndedAtItsTimeout(t *testing.T) {
	t.Parallel()
	n := steeringNode(t, `exports: [{format: nginx, host: video.example, file: out, command: [sleep, "600"], timeout: 20ms}]`, nil)
	fcitest.Eventually(t, true, func() bool {
		return strings.Contains(fcitest.Get(t, n.AdminURL+"/v1/sources").Body, "did not end within 20ms")
	})
}

func TestAStartDoesNotEmptyAMapBeforeItsPeersAreRead(t *testing.T) {
	t.Parallel()
	peer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		time.Sleep(200 * time.Millisecond)
		_, _ = io.WriteString(w, fcitest.HTTPIn("192.0.2.0/24"))
	}))
	t.Cleanup(peer.Close)
	n := fcitest.Start(t, `{sources: [{url: "`+peer.URL+`", redirect: {http: a.example}}],
  exports: [{format: haproxy, host: video.example, scheme: http, file: out, interval: 1h}]}`, nil)
	fcitest.Eventually(t, true, func() bool {
		text, _ := os.ReadFile(filepath.Join(n.Dir, "out"))
		return strings.Contains(string(text), "192.0.2.0/24")
	})
}
