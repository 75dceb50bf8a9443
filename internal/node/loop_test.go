package node_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

const nothing = `{"fcimap":[]}`

// A front gives a node a URL before it has started, which a loop needs.
type front struct {
	*httptest.Server
	target atomic.Pointer[url.URL]
	ready  chan struct{}
}

func newFront(tb testing.TB) *front {
	f := &front{ready: make(chan struct{})}
	proxy := &httputil.ReverseProxy{
		Rewrite:      func(r *httputil.ProxyRequest) { r.SetURL(f.target.Load()) },
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
		Transport:    fcitest.Plain.Transport,
		ErrorLog:     quiet,
	}
	f.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-f.ready:
			proxy.ServeHTTP(w, r)
		case <-r.Context().Done():
		}
	}))
	tb.Cleanup(f.Close)
	return f
}

func (f *front) open(n *fcitest.Node) {
	target, _ := url.Parse(n.PartnerURL)
	if f.target.Swap(target) == nil {
		close(f.ready)
	}
}

// Node i of a graph offers two addresses, which join with no other's.
func first(i int) string  { return fmt.Sprintf("192.0.2.%d/32", 4*i) }
func second(i int) string { return fmt.Sprintf("192.0.2.%d/32", 4*i+2) }

// startGraph starts a node for each list of the nodes that it follows.
func startGraph(tb testing.TB, follows [][]int, path, settings string) []*fcitest.Node {
	var fronts []*front
	for range follows {
		fronts = append(fronts, newFront(tb))
	}
	var nodes []*fcitest.Node
	for i, peers := range follows {
		yaml := settings + "\nsources:\n- file: own.json\n"
		for _, peer := range peers {
			yaml += fmt.Sprintf("- {name: n%d, url: '%s%s'}\n", peer, fronts[peer].URL, path)
		}
		nodes = append(nodes, fcitest.Start(tb, yaml, map[string]string{"own.json": fcitest.HTTPIn(first(i), second(i))}))
		fronts[i].open(nodes[i])
	}
	return nodes
}

func httpIn(tb testing.TB, prefixes ...string) string {
	if len(prefixes) == 0 {
		return ""
	}
	return fcitest.Meaning(tb, fcitest.HTTPIn(prefixes...))
}

// awaitUnions waits until each node serves what the nodes that it can reach offer.
func awaitUnions(tb testing.TB, nodes []*fcitest.Node, follows [][]int, own [][]string) {
	tb.Helper()
	for i, n := range nodes {
		var prefixes []string
		seen := map[int]bool{}
		for queue := []int{i}; len(queue) > 0; queue = queue[1:] {
			if j := queue[0]; !seen[j] {
				seen[j], prefixes, queue = true, append(prefixes, own[j]...), append(queue, follows[j]...)
			}
		}
		want, _ := capabilities.Read([]byte(offering(prefixes)), capabilities.ReadOptions{})
		body := string(want.Advertisement.Encode(capabilities.Format{}).Body)
		fcitest.Eventually(tb, body, func() string { return fcitest.Get(tb, n.PartnerURL+"/fcimap").Body })
	}
}

func offering(prefixes []string) string {
	if len(prefixes) == 0 {
		return nothing
	}
	return fcitest.HTTPIn(prefixes...)
}

// awaitRest waits until every node holds the latest paths of each that it follows,
// and no tag has moved since the last look. Nothing is then left to change them.
func awaitRest(tb testing.TB, nodes []*fcitest.Node) {
	tb.Helper()
	before := ""
	fcitest.Eventually(tb, true, func() bool {
		tags := map[string]string{}
		for i, n := range nodes {
			tags[fmt.Sprint("n", i)] = strings.Trim(fcitest.Get(tb, n.PartnerURL+"/fci/paths").Header.Get("ETag"), `"`)
		}
		rests := fmt.Sprint(tags) == before
		before = fmt.Sprint(tags)
		for _, n := range nodes {
			for _, s := range status(tb, n).Sources[1:] {
				rests = rests && s.Tag == tags[s.Name]
			}
		}
		return rests
	})
}

func fullMesh(size int) [][]int {
	follows := make([][]int, size)
	for i := range size {
		for j := 1; j < size; j++ {
			follows[i] = append(follows[i], (i+j)%size)
		}
	}
	return follows
}

func ownOffers(size int) (own [][]string) {
	for i := range size {
		own = append(own, []string{first(i), second(i)})
	}
	return own
}

func TestLoopsConvergeAndWithdraw(t *testing.T) {
	for name, follows := range map[string][][]int{
		"pair":    {{1}, {0}},
		"ring":    {{1}, {2}, {3}, {0}},
		"diamond": {{}, {0}, {0}, {1, 2}},
		"lasso":   {{}, {0, 3}, {1}, {2}},
		"mesh":    fullMesh(4),
	} {
		for _, path := range []string{"/directory", "/fcimap", "/OC/FCI/advertisement"} {
			t.Run(name+path, func(t *testing.T) {
				t.Parallel()
				nodes, own := startGraph(t, follows, path, ""), ownOffers(len(follows))
				for _, own[0] = range [][]string{own[0], {first(0)}, nil, {second(0)}} {
					nodes[0].Write(t, "own.json", offering(own[0]))
					awaitUnions(t, nodes, follows, own)
					awaitRest(t, nodes)
					awaitUnions(t, nodes, follows, own)
				}
			})
		}
	}
}

func TestADeadOriginLeavesNoGhostInALoop(t *testing.T) {
	t.Parallel()
	follows, own := [][]int{{}, {0, 2}, {1}}, ownOffers(3)
	nodes := startGraph(t, follows, "/directory", "max-stale: 600ms")
	awaitUnions(t, nodes, follows, own)
	nodes[0].Stop()
	for _, n := range nodes[1:] {
		n.Serves(t, httpIn(t, first(1), second(1), first(2), second(2)))
	}
}

func TestHopLimit(t *testing.T) {
	t.Parallel()
	nodes := startGraph(t, [][]int{{}, {0}, {1}}, "/directory", "limits: {hops: 1}")
	awaitRest(t, nodes)
	nodes[1].Serves(t, httpIn(t, first(0), second(0), first(1), second(1)))
	nodes[2].Serves(t, httpIn(t, first(1), second(1), first(2), second(2)))
	for i, want := range map[int]bool{1: false, 2: true} {
		if losses := status(t, nodes[i]).Sources[1].Losses; strings.Contains(fmt.Sprint(losses), "hop-limit") != want {
			t.Errorf("node %d reports %v", i, losses)
		}
	}
}

func TestAPeerWithOurIDIsRefused(t *testing.T) {
	t.Parallel()
	nodes := startGraph(t, [][]int{{}, {0}}, "/directory", "id: twin")
	fcitest.Eventually(t, true, func() bool { return strings.Contains(status(t, nodes[1]).Sources[1].Error, "--id") })
	nodes[1].Serves(t, httpIn(t, first(1), second(1)))
	if paths := fcitest.Get(t, nodes[0].PartnerURL+"/fci/paths").Body; strings.Contains(paths, "twin") {
		t.Errorf("the paths show the node's id: %s", paths)
	}
}

func TestAProxyPrefixDoesNotLeadToAnotherNode(t *testing.T) {
	t.Parallel()
	nodes, mux := startGraph(t, [][]int{{}, {}}, "", ""), http.NewServeMux()
	for i, prefix := range []string{"", "/acme"} {
		target, _ := url.Parse(nodes[i].PartnerURL)
		mux.Handle(prefix+"/", http.StripPrefix(prefix, httputil.NewSingleHostReverseProxy(target)))
	}
	proxy := httptest.NewServer(mux)
	t.Cleanup(proxy.Close)
	fcitest.Start(t, "sources: [url: '"+proxy.URL+"/acme/fcimap']", nil).Serves(t, httpIn(t, first(1), second(1)))
}

// BenchmarkMeshWithdrawal drains one origin of a full mesh, and waits until every
// node is at rest without it.
func BenchmarkMeshWithdrawal(b *testing.B) {
	for _, size := range []int{4, 8, 12} {
		b.Run(fmt.Sprint(size, " nodes"), func(b *testing.B) {
			follows := fullMesh(size)
			nodes := startGraph(b, follows, "/directory", "")
			published := func() (n int) {
				for _, node := range nodes {
					n += strings.Count(node.Log.String(), "msg=published")
				}
				return n
			}
			var versions int
			var worst time.Duration
			for range b.N {
				b.StopTimer()
				drain(b, nodes[0], http.MethodDelete, "?source=own")
				awaitUnions(b, nodes, follows, ownOffers(size))
				awaitRest(b, nodes)
				before, began := published(), time.Now()
				b.StartTimer()
				drain(b, nodes[0], http.MethodPut, "?source=own")
				for _, n := range append(nodes, nodes...) {
					fcitest.Eventually(b, false, func() bool { return strings.Contains(fcitest.Get(b, n.PartnerURL+"/fcimap").Body, first(0)) })
				}
				awaitRest(b, nodes)
				versions, worst = versions+published()-before, max(worst, time.Since(began))
			}
			b.ReportMetric(float64(versions)/float64(b.N*size), "versions/node")
			b.ReportMetric(worst.Seconds(), "worst-s")
		})
	}
}
