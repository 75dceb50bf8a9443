package server_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/testing/daemon"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

const (
	treeAllows = `{"metadata":[]}`
	treeDenies = `{"metadata":[{"generic-metadata-type":"MI.LocationACL","generic-metadata-value":{"locations":[]}}]}`
)

func treeLinking(video string) string {
	return `{"hosts":[{"host":"other.example","host-metadata":{"href":"other.json"}},{"host":"video.example","host-metadata":{"href":"` + video + `"}}]}`
}

// A treeServer serves documents by path. The document "hang" never comes, and "drop" closes the connection.
type treeServer struct {
	documents, requests sync.Map
	url                 string
}

func serveTree(t *testing.T, cacheControl string, delay time.Duration) *treeServer {
	s := &treeServer{}
	s.documents.Store("/hosts.json", treeLinking("video.json"))
	s.documents.Store("/video.json", treeAllows)
	s.documents.Store("/other.json", treeAllows)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.count(r.URL.Path).Add(1)
		time.Sleep(delay)
		switch document, _ := s.documents.Load(r.URL.Path); document {
		case "hang":
			<-r.Context().Done()
		case "drop", nil:
			panic(http.ErrAbortHandler)
		default:
			w.Header().Set("Cache-Control", cacheControl)
			_, _ = io.WriteString(w, document.(string))
		}
	}))
	t.Cleanup(server.Close)
	s.url = server.URL + "/hosts.json"
	return s
}

func (s *treeServer) count(path string) *atomic.Int64 {
	n, _ := s.requests.LoadOrStore(path, new(atomic.Int64))
	return n.(*atomic.Int64)
}

func viewerOf(t *testing.T, n *fcitest.Node, host string) func() string {
	return func() string { return view(t, n, "GET /a", "Host: "+host)[:3] }
}

// staysUntil fails if a viewer gets anything but a redirect before done.
func staysUntil(t *testing.T, viewer func() string, done func() bool) {
	t.Helper()
	fcitest.Eventually(t, true, func() bool {
		got := viewer()
		finished := done()
		if got != "302" && !finished {
			t.Fatalf("a viewer got %s", got)
		}
		return finished
	})
}

func TestTreeIsRenewedOnceForAllViewers(t *testing.T) {
	t.Parallel()
	for _, cacheControl := range []string{"max-age=4", "private, no-cache", "no-store"} {
		t.Run(cacheControl, func(t *testing.T) {
			t.Parallel()
			s := serveTree(t, cacheControl, 200*time.Millisecond)
			began := time.Now()
			viewer := viewerOf(t, steeringNode(t, "metadata: {source: '"+s.url+"'}", nil), "video.example")
			viewers := 0
			for ; time.Since(began) < 5*time.Second; viewers++ {
				if got := viewer(); got != "302" {
					t.Fatalf("viewer %d got %s", viewers, got)
				}
				time.Sleep(5 * time.Millisecond)
			}
			requests := s.count("/video.json").Load()
			t.Logf("%d viewers, %d requests", viewers, requests)
			if requests < 2 || requests > 1+int64(time.Since(began).Seconds()) {
				t.Errorf("%d requests in %s", requests, time.Since(began))
			}
		})
	}
}

func TestTreeOutageStopsOnlyTheHostThatNeedsIt(t *testing.T) {
	t.Parallel()
	for _, outage := range [][2]string{{"max-age=3", "hang"}, {"no-cache", "hang"}, {"max-age=3", "drop"}, {"no-cache", "drop"}} {
		t.Run(fmt.Sprint(outage), func(t *testing.T) {
			t.Parallel()
			s := serveTree(t, outage[0], 0)
			n := steeringNode(t, "metadata: {source: '"+s.url+"'}", nil)
			video := viewerOf(t, n, "video.example")
			s.documents.Store("/video.json", outage[1])
			staysUntil(t, viewerOf(t, n, "other.example"), func() bool { return video() == "503" })
			if outage[1] == "drop" {
				s.documents.Store("/video.json", treeAllows)
				fcitest.Eventually(t, "302", video)
			} else if requests := s.count("/video.json").Load(); requests > 3 { // Viewers were answered while one request hung.
				t.Errorf("%d requests", requests)
			}
		})
	}
}

func TestTreeChangesOnlyWithWhatItLinksTo(t *testing.T) {
	t.Parallel()
	s := serveTree(t, "no-cache", 300*time.Millisecond)
	video := viewerOf(t, steeringNode(t, "metadata: {source: '"+s.url+"'}", nil), "video.example")
	s.documents.Store("/deep.json", treeDenies)
	s.documents.Store("/new.json", `{"metadata":[],"paths":[{"path-pattern":{"pattern":"/*"},"path-metadata":{"href":"deep.json"}}]}`)
	s.documents.Store("/hosts.json", treeLinking("new.json"))
	staysUntil(t, video, func() bool { return video() == "403" })
}

func TestTreeOutlastsNewCredentialsDuringAnOutage(t *testing.T) {
	t.Parallel()
	s := serveTree(t, "max-age=3600", 0)
	n := steeringNode(t, "metadata: {source: '"+s.url+"', token-file: token}", map[string]string{"token": "old"})
	s.documents.Store("/hosts.json", "drop")
	n.Write(t, "token", "newer")
	video := viewerOf(t, n, "video.example")
	staysUntil(t, video, func() bool { return s.count("/hosts.json").Load() > 3 })
	s.documents.Store("/video.json", treeDenies)
	s.documents.Store("/hosts.json", treeLinking("video.json"))
	fcitest.Eventually(t, "403", video)
}

func TestTreeOfAServerThatRefusesIsNoErrorAtStart(t *testing.T) {
	t.Parallel()
	n := steeringNode(t, "metadata: {source: 'http://"+daemon.FreeAddress(t)+"/hosts.json'}", nil)
	if got := viewerOf(t, n, "video.example")(); got != "503" {
		t.Errorf("got %s", got)
	}
	fcitest.Eventually(t, 1, func() int { return strings.Count(n.Log.String(), "metadata cannot be used") })
}

func TestTreeEditsArriveWithoutFreshness(t *testing.T) {
	t.Parallel()
	files := map[string]string{"hosts.json": treeLinking("video.json"), "video.json": treeAllows, "other.json": treeAllows}
	for name, locate := range map[string]func(t *testing.T, dir string) string{
		"files": func(_ *testing.T, dir string) string { return filepath.Join(dir, "hosts.json") },
		"nginx": func(t *testing.T, dir string) string {
			address, _ := daemon.Nginx(t, dir, "server { listen ADDRESS; root "+dir+"; }")
			return "http://" + address + "/hosts.json"
		},
		"fci": func(t *testing.T, dir string) string {
			return fcitest.Start(t, "metadata: {source: '"+filepath.Join(dir, "hosts.json")+"'}", nil).PartnerURL + "/metadata"
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := daemon.Folder(t, files)
			video := viewerOf(t, steeringNode(t, "metadata: {source: '"+locate(t, dir)+"'}", nil), "video.example")
			if got := video(); got != "302" {
				t.Fatalf("the first viewer got %s", got)
			}
			if err := os.WriteFile(filepath.Join(dir, "video.json"), []byte(treeDenies), 0o600); err != nil {
				t.Fatal(err)
			}
			fcitest.Eventually(t, "403", video)
		})
	}
}
