//go:build unix

package steering_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/testing/daemon"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/internal/testing/player"
)

// A cache is a dCDN of one nginx.
type cache struct {
	name, address, dir string
	process            *os.Process
}

func startCache(t *testing.T, name, origin string) *cache {
	t.Helper()
	c := &cache{name: name, dir: daemon.Folder(t, nil)}
	c.address, c.process = daemon.Nginx(t, c.dir, `
log_format served '$status $uri';
proxy_cache_path objects keys_zone=objects:1m;
server {
  listen ADDRESS;
  access_log access.log served;
  location = /healthz { return 204; }
  location / { proxy_pass `+origin+`; proxy_cache objects; proxy_ignore_headers Cache-Control; proxy_cache_valid 1h; }
}`)
	return c
}

var servedSegment = regexp.MustCompile(`(?m)^200 /chunk-stream0-(\d+)\.m4s$`)

// segments returns the numbers of the segments in the cache's log, sorted and each once.
func (c *cache) segments(t *testing.T) (numbers []int) {
	log, err := os.ReadFile(filepath.Join(c.dir, "access.log"))
	if err != nil {
		t.Error(err)
	}
	for _, match := range servedSegment.FindAllStringSubmatch(string(log), -1) {
		number, _ := strconv.Atoi(match[1])
		numbers = append(numbers, number)
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

// startPrometheus returns the URL of a Prometheus that knows how many segments each cache holds.
func startPrometheus(t *testing.T, caches []*cache) string {
	t.Helper()
	exporter := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4")
		for _, c := range caches {
			fmt.Fprintf(w, "cached_segments{dcdn=%q} %d\n", c.name, len(c.segments(t)))
		}
	}))
	t.Cleanup(exporter.Close)
	dir := daemon.Folder(t, map[string]string{"prometheus.yml": fmt.Sprintf(
		"scrape_configs: [{job_name: caches, scrape_interval: 1s, static_configs: [{targets: [%q]}]}]", exporter.Listener.Addr())})
	address := daemon.FreeAddress(t)
	daemon.Start(t, dir, address, "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address="+address)
	return "http://" + address
}

// steerAmong starts a node that prefers the caches in their order.
func steerAmong(t *testing.T, caches []*cache) *fcitest.Node {
	t.Helper()
	prometheus := startPrometheus(t, caches)
	settings := "viewer-listen: 127.0.0.1:0\nviewers: {content-steering: {path: /steering, ttl: 1s}}\nsources:"
	for _, c := range caches {
		settings += fmt.Sprintf(`
  - name: %[1]s
    file: offers.json
    redirect: {http: 'http://%[2]s'}
    health: {path: /healthz, interval: 500ms}
    usage: [{limit: storage-objects, prometheus: '%[3]s', query: 'cached_segments{dcdn="%[1]s"}', interval: 1s}]`,
			c.name, c.address, prometheus)
	}
	return fcitest.Start(t, settings, map[string]string{"offers.json": `{"capabilities": [
		{"capability-type": "FCI.DeliveryProtocol", "capability-value": {"delivery-protocols": ["http/1.1"]}},
		{"capability-type": "FCI.CapacityLimits", "capability-value": {"limits": [{"limit-type": "storage-objects", "maximum-hard": 1000}]}}]}`})
}

// A steeredPlayer keeps a buffer of 4 s, so that it goes on asking for segments.
// Its page holds the latest PATHWAY-PRIORITY that it was told in the variable told.
type steeredPlayer func(t *testing.T, site string) *player.Page

func steeredHLS(t *testing.T, site string) *player.Page {
	page := player.PlayHLS(t, site+"/"+player.HLS, "{maxBufferLength: 4, maxMaxBufferLength: 4}")
	page.Eval(`player.on(Hls.Events.STEERING_MANIFEST_LOADED, (_, e) => window.told = e.steeringManifest["PATHWAY-PRIORITY"])`)
	return page
}

func steeredDASH(t *testing.T, site string) *player.Page {
	page := player.PlayDASH(t, site+"/"+player.DASH, "{streaming: {buffer: {bufferTimeDefault: 4, bufferTimeAtTopQuality: 4}}}")
	page.Eval(`player.on(dashjs.MediaPlayer.events.CONTENT_STEERING_REQUEST_COMPLETED, e => window.told = e.currentSteeringResponseData.pathwayPriority)`)
	return page
}

// moves does something, and waits until the player is told so and plays from the next cache.
func moves(t *testing.T, page *player.Page, cause string, act func(), from, to *cache, priority string) {
	t.Helper()
	if len(from.segments(t)) == 0 || len(to.segments(t)) != 0 {
		t.Fatalf("before the %s, %s served %v and %s %v", cause, from.name, from.segments(t), to.name, to.segments(t))
	}
	start := time.Now()
	act()
	var untilTold, untilServed time.Duration
	fcitest.Eventually(t, true, func() bool {
		if untilTold == 0 && page.Eval("window.told") == priority {
			untilTold = time.Since(start)
		}
		if untilServed == 0 && len(to.segments(t)) > 0 {
			untilServed = time.Since(start)
		}
		return untilTold > 0 && untilServed > 0
	})
	left := from.segments(t)
	page.Reaches(slices.Max(left) + 2) // Only the new cache can have served this far.
	t.Logf("%s: told after %.1f s, served by the next cache after %.1f s; errors so far: [%s]",
		cause, untilTold.Seconds(), untilServed.Seconds(), page.Eval("errors"))
	if later := from.segments(t); !slices.Equal(later, left) {
		t.Errorf("after the %s, %s went on from %v to %v", cause, from.name, left, later)
	}
}

func TestPlayersMoveInMidStream(t *testing.T) {
	for name, play := range map[string]steeredPlayer{"hls.js": steeredHLS, "dash.js": steeredDASH} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			origin := httptest.NewServer(player.Stream(t))
			t.Cleanup(origin.Close)
			a, b, c := startCache(t, "a", origin.URL), startCache(t, "b", origin.URL), startCache(t, "c", origin.URL)
			n := steerAmong(t, []*cache{a, b, c})
			// Left to itself, a player would take c before b, and go back to a.
			var pathways []player.Pathway
			for _, each := range []*cache{a, c, b} {
				pathways = append(pathways, player.Pathway{ID: each.name, URL: "http://" + each.address + "/"})
			}
			site := httptest.NewServer(player.Steered(t, n.ViewerURL+"/steering", pathways))
			t.Cleanup(site.Close)

			page := play(t, site.URL)
			told := func() string { return page.Eval("window.told") }
			page.Reaches(2)
			fcitest.Eventually(t, "a,b,c", told)

			moves(t, page, "drain", func() { fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/drain?source=a", "") }, a, b, "b,c")
			servedByA := a.segments(t)
			moves(t, page, "kill", func() {
				// nginx drops its connections at once. SIGKILL would leave its worker serving.
				if err := b.process.Signal(syscall.SIGTERM); err != nil {
					t.Fatal(err)
				}
			}, b, c, "c")
			if page.Eval("failed") != "false" || !slices.Equal(a.segments(t), servedByA) {
				t.Errorf("errors [%s]; the drained cache served %v, and in the end %v", page.Eval("errors"), servedByA, a.segments(t))
			}

			fcitest.Eventually(t, fmt.Sprintf("a holds %d, down: b", len(servedByA)), func() string {
				sources := fcitest.Decode[node.Status](t, fcitest.Get(t, n.AdminURL+"/v1/sources")).Sources
				limits := sources[0].Limits
				if len(limits) != 1 || limits[0].Current == nil {
					return fmt.Sprintf("no figure: %+v", limits)
				}
				var down []string
				for _, source := range sources {
					if source.Down {
						down = append(down, source.Name)
					}
				}
				return fmt.Sprintf("a holds %v, down: %s", *limits[0].Current, strings.Join(down, ","))
			})
		})
	}
}
