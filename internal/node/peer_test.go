package node_test

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cdni-fci/fci/internal/lifecycle"
	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

const left, right = "192.0.2.0/25", "198.51.100.0/24"

var quiet = log.New(io.Discard, "", 0)

// A peer is a server whose behaviour a test changes.
type peer struct {
	*httptest.Server
	handler  atomic.Pointer[http.HandlerFunc]
	requests atomic.Int64
}

func newPeer(t *testing.T, h http.HandlerFunc) *peer {
	p := &peer{}
	p.set(h)
	p.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.requests.Add(1)
		(*p.handler.Load())(w, r)
	}))
	t.Cleanup(p.Close)
	return p
}

func (p *peer) set(h http.HandlerFunc) { p.handler.Store(&h) }

func (p *peer) awaitRequests(t *testing.T, more int64) {
	t.Helper()
	want := p.requests.Load() + more
	fcitest.Eventually(t, true, func() bool { return p.requests.Load() >= want })
}

func serving(document string) http.HandlerFunc {
	etag := fmt.Sprintf(`"%x"`, sha256.Sum256([]byte(document)))
	return func(w http.ResponseWriter, r *http.Request) {
		if w.Header().Set("ETag", etag); r.Header.Get("If-None-Match") == etag {
			w.WriteHeader(http.StatusNotModified)
			return
		}
		_, _ = io.Copy(w, strings.NewReader(document))
	}
}

func failing(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) }
func hanging(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

func status(tb testing.TB, n *fcitest.Node) node.Status {
	tb.Helper()
	return fcitest.Decode[node.Status](tb, fcitest.Get(tb, n.AdminURL+"/v1/sources"))
}

func awaitState(t *testing.T, n *fcitest.Node, want lifecycle.State) node.SourceStatus {
	t.Helper()
	var s node.SourceStatus
	fcitest.Eventually(t, want, func() lifecycle.State {
		s = status(t, n).Sources[0]
		return s.State
	})
	return s
}

func drain(tb testing.TB, n *fcitest.Node, method, query string) {
	tb.Helper()
	if reply := fcitest.Do(tb, fcitest.Plain, method, n.AdminURL+"/v1/drain"+query, ""); reply.Status != http.StatusOK {
		tb.Fatal(reply)
	}
}

func follow(t *testing.T, url, settings string) *fcitest.Node {
	return fcitest.Start(t, fmt.Sprintf("poll: 20ms\nlimits: {document: 64KiB}\nsources:\n- {name: acme, url: '%s', %s}", url, settings),
		map[string]string{"baseline.json": fcitest.HTTPIn(right)})
}

func servesNow(t *testing.T, n *fcitest.Node, want string) {
	t.Helper()
	if got := fcitest.Meaning(t, fcitest.Get(t, n.PartnerURL+"/fcimap").Body); got != want {
		t.Fatalf("the node serves %q, want %q", got, want)
	}
}

func faults() map[string]http.HandlerFunc {
	var bomb bytes.Buffer
	zipper := gzip.NewWriter(&bomb)
	fmt.Fprint(zipper, strings.Repeat(" ", 8<<20), fcitest.HTTPIn(right))
	_ = zipper.Close()
	return map[string]http.HandlerFunc{
		"error":   failing,
		"garbage": serving("<html>\x00\xff"),
		"empty":   serving(""),
		"invalid": serving(fcitest.HTTPIn(right, "2001:db8::/32")),
		"reset":   func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"truncated": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "1000")
			fmt.Fprint(w, fcitest.HTTPIn(right))
		},
		"compression bomb": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			_, _ = w.Write(bomb.Bytes())
		},
	}
}

func TestAFaultyPeerKeepsItsLastGoodDocument(t *testing.T) {
	t.Parallel()
	p := newPeer(t, serving(fcitest.HTTPIn(left)))
	n := follow(t, p.URL, "max-stale: 1h")
	n.Serves(t, httpIn(t, left))
	for name, fault := range faults() { // So the peer flaps, too.
		p.set(fault)
		p.awaitRequests(t, 3)
		if s := awaitState(t, n, lifecycle.Stale); s.Error == "" {
			t.Errorf("%s: the status has no error", name)
		}
		servesNow(t, n, httpIn(t, left))
		p.set(serving(fcitest.HTTPIn(left)))
		if s := awaitState(t, n, lifecycle.OK); s.Error != "" {
			t.Errorf("%s: the error stays: %s", name, s.Error)
		}
	}
	if published := strings.Count(n.Log.String(), "msg=published"); published != 2 {
		t.Errorf("%d versions were published, want the empty one and the peer's", published)
	}
}

func TestAFaultyPeerIsWithdrawnAtMaxStale(t *testing.T) {
	t.Parallel()
	all := faults() // "invalid" answers 304 from its second request on.
	all["hang"], all["death"] = hanging, nil
	for name, fault := range all {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newPeer(t, serving(fcitest.HTTPIn(left)))
			n := follow(t, p.URL, "max-stale: 200ms")
			n.Serves(t, httpIn(t, left))
			if fault == nil {
				p.Close()
			} else {
				p.set(fault)
			}
			awaitState(t, n, lifecycle.Expired)
			if n.Serves(t, ""); fault != nil {
				p.set(serving(fcitest.HTTPIn(left)))
				p.CloseClientConnections()
				n.Serves(t, httpIn(t, left))
			}
		})
	}
}

// streaming offers a stream that sends what beat gives it, and answers polls with poll.
func streaming(poll http.HandlerFunc, beat <-chan string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/map":
			poll(w, r)
		case "/updates":
			_, _ = io.Copy(io.Discard, r.Body)
			w.Header().Set("Content-Type", "text/event-stream")
			for http.NewResponseController(w).Flush() == nil {
				select {
				case text := <-beat:
					fmt.Fprint(w, text)
				case <-r.Context().Done():
					return
				}
			}
		default:
			fmt.Fprint(w, `{"resources":{"m":{"uri":"map","media-type":"application/alto-cdni-fcimap+json"},
				"u":{"uri":"updates","media-type":"text/event-stream","accepts":"application/alto-updatestreamparams+json","uses":["m"]}}}`)
		}
	}
}

func awaitConfirmation(t *testing.T, n *fcitest.Node, prompt func()) {
	t.Helper()
	before := awaitState(t, n, lifecycle.OK).Confirmed
	prompt()
	fcitest.Eventually(t, true, func() bool { return status(t, n).Sources[0].Confirmed.After(before) })
}

func TestA304CountsAsFresh(t *testing.T) {
	t.Parallel()
	var whole atomic.Int64
	n := follow(t, newPeer(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("If-None-Match") == "" {
			whole.Add(1)
		}
		serving(fcitest.HTTPIn(left))(w, r)
	}).URL, "max-stale: 1h")
	if awaitConfirmation(t, n, func() {}); whole.Load() != 1 {
		t.Errorf("the document was sent %d times", whole.Load())
	}
}

func TestALiveStreamCountsAsFresh(t *testing.T) {
	t.Parallel()
	beat := make(chan string)
	p := newPeer(t, streaming(serving(fcitest.HTTPIn(left)), beat))
	n := follow(t, p.URL, "poll: 1h, max-stale: 10h")
	if awaitConfirmation(t, n, func() { beat <- ": alive\n\n" }); p.requests.Load() != 3 {
		t.Errorf("%d requests, want the directory, the map and the stream", p.requests.Load())
	}
}

func TestAHalfOpenStreamIsNotFresh(t *testing.T) {
	t.Parallel()
	beat := make(chan string)
	p := newPeer(t, streaming(serving(fcitest.HTTPIn(left)), beat))
	n := follow(t, p.URL, "max-stale: 300ms")
	beat <- ": alive\n\n"
	p.set(hanging) // The stream stays open, and nothing more comes from the peer.
	awaitState(t, n, lifecycle.Expired)
	n.Serves(t, "")
}

func TestAPeerThatIsDownAtStartIsPending(t *testing.T) {
	t.Parallel()
	p := newPeer(t, failing)
	n := follow(t, p.URL, "max-stale: 1h")
	p.awaitRequests(t, 2)
	if s := awaitState(t, n, lifecycle.Pending); s.Age != nil || !strings.Contains(s.Error, "500") {
		t.Errorf("status %+v", s)
	}
	if servesNow(t, n, ""); fcitest.Get(t, n.AdminURL+"/readyz").Status != http.StatusOK {
		t.Error("the node is not ready")
	}
	p.set(serving(fcitest.HTTPIn(left)))
	n.Serves(t, httpIn(t, left))
}

func TestBaselineServesUntilTheFirstReading(t *testing.T) {
	t.Parallel()
	p := newPeer(t, failing)
	n := follow(t, p.URL, "baseline: baseline.json")
	p.awaitRequests(t, 2)
	awaitState(t, n, lifecycle.Baseline)
	servesNow(t, n, httpIn(t, right))
	p.set(serving(fcitest.HTTPIn(left)))
	n.Serves(t, httpIn(t, left))

	n = follow(t, newPeer(t, failing).URL, "baseline: baseline.json, max-stale: 50ms")
	awaitState(t, n, lifecycle.Expired)
	n.Serves(t, "")
}

func TestSlowPeersDelayNoOther(t *testing.T) {
	t.Parallel()
	slow, quick := newPeer(t, hanging), newPeer(t, serving(fcitest.HTTPIn(left)))
	n := fcitest.Start(t, "poll: 20ms\nsources:\n"+strings.Repeat("- url: "+slow.URL+"\n", 40)+"- url: "+quick.URL, nil)
	n.Serves(t, httpIn(t, left))
	quick.set(serving(fcitest.HTTPIn(right)))
	n.Serves(t, httpIn(t, right))
}

func TestSecretsOfAURLStayOutOfLogsAndStatus(t *testing.T) {
	t.Parallel()
	p := newPeer(t, failing)
	n := follow(t, strings.Replace(p.URL, "://", "://s3cret:s3cret@", 1)+"/map?key=s3cret", "max-stale: 1h")
	for name, fault := range faults() {
		p.set(fault)
		p.awaitRequests(t, 2)
		if shown := n.Log.String() + fcitest.Get(t, n.AdminURL+"/v1/sources").Body; strings.Contains(shown, "s3cret") {
			t.Fatalf("%s: %s", name, shown)
		}
	}
}

func TestANewTokenNeedsNoRestart(t *testing.T) {
	t.Parallel()
	p := newPeer(t, func(w http.ResponseWriter, r *http.Request) {
		serving(fcitest.HTTPIn(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")))(w, r)
	})
	n := fcitest.Start(t, "sources: [{url: '"+p.URL+"', token-file: token}]", map[string]string{"token": left})
	n.Serves(t, httpIn(t, left))
	n.Write(t, "token", right)
	n.Serves(t, httpIn(t, right))
}
