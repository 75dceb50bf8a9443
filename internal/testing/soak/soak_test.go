// Package soak_test runs a node under every kind of traffic at once.
package soak_test

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	jsonpatch "github.com/evanphx/json-patch/v5"
	"github.com/tmaxmax/go-sse"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/server"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

var duration = flag.Duration("soak", 4*time.Second, "how long the soak runs")

// The sources. A version of one offers 2001:db8:SOURCE:VERSION:N::/80 for many N, so a
// mixture of two versions, or a part of one, shows.
const (
	fromFile = iota + 1
	fromPush
	fromPeer

	prefixesEach = 100
)

func document(source, version int) string {
	prefixes := make([]string, prefixesEach)
	for i := range prefixes {
		prefixes[i] = fmt.Sprintf(`"2001:db8:%x:%x:%x::/80"`, source, uint16(version), 2*i+1)
	}
	return `{"fcimap":[{"name":"delivery_protocol","values":["HTTP"],"footprint":[{"type":"IPv6CIDR","values":[` + strings.Join(prefixes, ",") + `]}]}]}`
}

// versionsIn returns each source's version, or an error if the document is torn.
func versionsIn(body []byte) (map[int]uint16, error) {
	if !json.Valid(body) {
		return nil, fmt.Errorf("not JSON: %s", body)
	}
	versions, counts := map[int]uint16{}, map[int]int{}
	for text := range strings.SplitSeq(string(body), `"`) {
		if !strings.HasPrefix(text, "2001:db8:") || !strings.HasSuffix(text, "/80") {
			continue
		}
		a := netip.MustParsePrefix(text).Addr().As16()
		source, version := int(a[5]), uint16(a[6])<<8|uint16(a[7])
		if counts[source]++; counts[source] > 1 && versions[source] != version {
			return nil, fmt.Errorf("two versions of source %d: %s", source, body)
		}
		versions[source] = version
	}
	if counts[fromFile] != prefixesEach || counts[fromPush] != prefixesEach || counts[fromPeer]%prefixesEach != 0 {
		return nil, fmt.Errorf("torn, with %v prefixes by source: %s", counts, body)
	}
	return versions, nil
}

// A site is a node and its files. Its log is dropped, as keeping it would look like a leak.
type site struct {
	*server.Server
	dir string
}

func startSite(t *testing.T, yaml string, source int) site {
	s := site{dir: t.TempDir()}
	load := func() (config.Config, error) { return config.Load(filepath.Join(s.dir, "fci.yaml")) }
	if err := s.configure(yaml); err != nil {
		t.Fatal(err)
	}
	c, err := load()
	if err = errors.Join(err, s.swap(document(source, 0))); err == nil {
		s.Server, err = server.Start(t.Context(), c, slog.New(slog.NewTextHandler(io.Discard, nil)), server.Reloading{Load: load})
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := s.Wait(); err != nil {
			t.Error(err)
		}
	})
	return s
}

func (s site) write(name, text string) error {
	path := filepath.Join(s.dir, name)
	return errors.Join(os.WriteFile(path+".new", []byte(text), 0o600), os.Rename(path+".new", path))
}

// swap replaces the whole directory of the site's file, as a deployment would.
func (s site) swap(text string) error {
	at := func(name string) string { return filepath.Join(s.dir, name) }
	return errors.Join(os.MkdirAll(at("maps"), 0o700), os.Mkdir(at("new"), 0o700), s.write("new/own.json", text),
		os.Rename(at("maps"), at("old")), os.Rename(at("new"), at("maps")), os.RemoveAll(at("old")))
}

func (s site) configure(yaml string) error {
	return s.write("fci.yaml", "listen: 127.0.0.1:0\nadmin-listen: 127.0.0.1:0\nstate: state.db\n"+yaml)
}

type soak struct {
	node, peer site
	front      *httptest.Server // of the peer
	peerDown   atomic.Bool
	client     *http.Client
	traffic    sync.RWMutex // held for reading by each piece of work that a sample waits for

	polls, events, streams, pushes, files, reloads, flaps, withPeer, withoutPeer, views, revocations atomic.Int64
}

// A step is one round of one kind of traffic.
type step func(ctx context.Context, round int) error

// repeat has a worker do one kind of traffic until ctx ends, or a step fails.
func repeat(ctx context.Context, t *testing.T, workers *sync.WaitGroup, pause time.Duration, work step) {
	workers.Go(func() {
		for round, ticks := 1, time.Tick(pause); ctx.Err() == nil; round++ {
			if err := work(ctx, round); err != nil && ctx.Err() == nil {
				t.Error(err)
				return
			}
			<-ticks
		}
	})
}

func newSoak(t *testing.T) *soak {
	s := &soak{client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 8}, Timeout: time.Minute}}
	s.peer = startSite(t, "sources: [{file: maps/own.json}]", fromPeer)
	target, _ := url.Parse(s.peer.PartnerURL)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	s.front = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !s.peerDown.Load() {
			proxy.ServeHTTP(w, r)
			return
		}
		whole := document(fromPeer, 0)
		w.Header().Set("Content-Length", fmt.Sprint(len(whole)))
		fmt.Fprint(w, whole[:len(whole)/2])
	}))
	t.Cleanup(s.front.Close)
	t.Cleanup(s.client.CloseIdleConnections)
	s.node = startSite(t, s.settings(0), fromFile)
	if err := s.push(t.Context(), 0); err != nil {
		t.Fatal(err)
	}
	return s
}

// settings differ in turn, so that a reload replaces the peer's follower, and gives a
// partner another token and another view.
func (s *soak) settings(round int) string {
	return fmt.Sprintf(`max-stale: 500ms
sources: [{file: maps/own.json}, {name: peer, url: '%s/directory', poll: %dms}]
partners: [{name: all, allow: [127.0.0.1]}, {name: rotating, token-sha256: '%x', sources: [%s]}]`,
		s.front.URL, 50+round%2, config.HashToken(fmt.Sprint("token-", round)), []string{"own", "pushed"}[round%2])
}

func (s *soak) send(ctx context.Context, method, url, contentType, body string) (io.ReadCloser, error) {
	request, _ := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	request.Header.Set("Content-Type", contentType)
	response, err := s.client.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode > http.StatusCreated {
		defer response.Body.Close()
		text, _ := io.ReadAll(response.Body)
		return nil, fmt.Errorf("%s %s: %s %s", method, url, response.Status, text)
	}
	return response.Body, nil
}

func (s *soak) call(ctx context.Context, method, url, body string) ([]byte, error) {
	reply, err := s.send(ctx, method, url, "application/json", body)
	if err != nil {
		return nil, err
	}
	defer reply.Close()
	return io.ReadAll(reply)
}

func (s *soak) read(ctx context.Context, path string) (map[int]uint16, error) {
	body, err := s.call(ctx, http.MethodGet, s.node.PartnerURL+path, "")
	if err != nil {
		return nil, err
	}
	return versionsIn(body)
}

func (s *soak) poll(ctx context.Context, round int) error {
	versions, err := s.read(ctx, []string{"/fcimap", "/cdnifci", "/OC/FCI/advertisement"}[round%3])
	if _, has := versions[fromPeer]; has {
		s.withPeer.Add(1)
	} else if err == nil {
		s.withoutPeer.Add(1)
	}
	return err
}

func (s *soak) push(ctx context.Context, round int) error {
	if _, err := s.call(ctx, http.MethodPut, s.node.AdminURL+"/v1/sources/pushed", document(fromPush, round)); err != nil {
		return err
	}
	versions, err := s.read(ctx, "/fcimap")
	if err == nil && versions[fromPush] != uint16(round) {
		err = fmt.Errorf("version %d was acknowledged, but %d is served", round, versions[fromPush])
	}
	return err
}

func (s *soak) rewrite(_ context.Context, round int) error {
	return s.node.swap(document(fromFile, round))
}

func (s *soak) reload(ctx context.Context, round int) error {
	if err := s.node.configure(s.settings(round)); err != nil {
		return err
	}
	_, err := s.node.Reload(context.WithoutCancel(ctx))
	return err
}

// spy holds a stream open with the latest token until that is revoked, and requires that
// it shows nothing but that token's view.
func (s *soak) spy(ctx context.Context, _ int) error {
	round := int(s.reloads.Load())
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, s.node.PartnerURL+"/updates",
		strings.NewReader(`{"add":{"map":{"resource-id":"fcimap","incremental-changes":false}}}`))
	request.Header = http.Header{"Content-Type": {alto.MediaTypeUpdateParams}, "Authorization": {fmt.Sprint("Bearer token-", round)}}
	response, err := s.client.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusUnauthorized { // The next reload came first.
		return nil
	}
	for e, err := range sse.Read(response.Body, &sse.ReadConfig{MaxEventSize: 1 << 20}) {
		if err != nil {
			return err
		}
		if e.Type == alto.MediaTypeUpdateControl {
			continue
		}
		own := strings.Count(e.Data, fmt.Sprintf(`"2001:db8:%x:`, fromFile+round%2))
		if s.views.Add(1); own != prefixesEach || strings.Count(e.Data, "/80") != own {
			return fmt.Errorf("token %d was shown %s", round, e.Data)
		}
	}
	s.revocations.Add(1)
	return nil
}

// stream follows a few updates and hangs up, so that subscribers come and go.
func (s *soak) stream(ctx context.Context, round int) error {
	body, err := s.send(ctx, http.MethodPost, s.node.PartnerURL+"/updates", alto.MediaTypeUpdateParams, `{"add":{"map":{"resource-id":"fcimap"}}}`)
	if err != nil {
		return err
	}
	defer body.Close()
	var held []byte
	left := 5 + round%40
	for e, err := range sse.Read(body, &sse.ReadConfig{MaxEventSize: 1 << 20}) {
		switch {
		case err != nil:
			return err
		case e.Type == alto.MediaTypeUpdateControl:
			continue
		case e.Type == alto.MediaTypeJSONPatch+",map":
			patch, err := jsonpatch.DecodePatch([]byte(e.Data))
			if err != nil {
				return err
			}
			if held, err = patch.Apply(held); err != nil {
				return err
			}
		default:
			held = []byte(e.Data)
		}
		s.events.Add(1)
		if _, err := versionsIn(held); err != nil || left == 0 {
			return err
		}
		left--
	}
	return errors.New("the server ended a stream")
}

// flap changes the peer's offers, and cuts it off both briefly and beyond max-stale.
func (s *soak) flap(_ context.Context, round int) error {
	down := "..x..xxxx."[round%10] == 'x'
	if was := s.peerDown.Swap(down); down && !was {
		s.flaps.Add(1)
		s.front.CloseClientConnections()
	}
	return s.peer.write("maps/own.json", document(fromPeer, round))
}

// sample returns the live heap in KiB and the number of goroutines, with the traffic held.
// Whatever is allocated during a collection counts as live, so a reading taken under
// traffic would follow the machine's load.
func (s *soak) sample() (heap, goroutines int) {
	s.traffic.Lock()
	defer s.traffic.Unlock()
	// Pools take two collections to empty, and the node may have a rebuild to finish.
	const settled = 16 // KiB
	for range 20 {
		runtime.GC()
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		before := heap
		if heap = int(m.HeapAlloc >> 10); max(heap-before, before-heap) < settled {
			break
		}
	}
	return heap, runtime.NumGoroutine()
}

// pausable makes work wait while a sample is taken. Streams need not: they fall silent.
func (s *soak) pausable(work step) step {
	return func(ctx context.Context, round int) error {
		s.traffic.RLock()
		defer s.traffic.RUnlock()
		return work(ctx, round)
	}
}

func median(values []int) int { return slices.Sorted(slices.Values(values))[len(values)/2] }

func TestSoak(t *testing.T) {
	s := newSoak(t)
	ctx, stop := context.WithCancel(t.Context())
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop()
	every := func(pause time.Duration, done *atomic.Int64, work step) {
		repeat(ctx, t, &workers, pause, func(ctx context.Context, round int) error {
			err := work(ctx, round)
			if err == nil {
				done.Add(1)
			} else if ctx.Err() == nil {
				t.Error(err)
				stop()
			}
			return nil
		})
	}
	for range 4 {
		every(40*time.Millisecond, &s.polls, s.pausable(s.poll))
		every(10*time.Millisecond, &s.streams, s.stream)
	}
	every(200*time.Millisecond, &s.pushes, s.pausable(s.push))
	every(250*time.Millisecond, new(atomic.Int64), s.pausable(s.flap))
	every(300*time.Millisecond, &s.files, s.pausable(s.rewrite))
	every(10*time.Millisecond, new(atomic.Int64), s.spy)
	every(700*time.Millisecond, &s.reloads, s.pausable(s.reload))

	// Each kind of event comes once before the first sample, so that what is set up on first use is not taken for growth.
	kinds := []*atomic.Int64{&s.events, &s.streams, &s.pushes, &s.files, &s.reloads, &s.flaps, &s.withPeer, &s.withoutPeer, &s.views, &s.revocations}
	fcitest.Eventually(t, true, func() bool {
		return ctx.Err() != nil || !slices.ContainsFunc(kinds, func(n *atomic.Int64) bool { return n.Load() == 0 })
	})

	defer func() { // A watcher that has gone deaf would miss this.
		stop()
		workers.Wait()
		if err := s.rewrite(ctx, 0xffff); err != nil {
			t.Fatal(err)
		}
		fcitest.Eventually(t, 0xffff, func() uint16 {
			versions, _ := s.read(t.Context(), "/fcimap")
			return versions[fromFile]
		})
	}()
	const quarter = 10
	var heaps, goroutines [4][]int
	for i := range 4 * quarter {
		select {
		case <-ctx.Done():
			return
		case <-time.After(*duration / (4 * quarter)):
		}
		heap, count := s.sample()
		heaps[i/quarter], goroutines[i/quarter] = append(heaps[i/quarter], heap), append(goroutines[i/quarter], count)
	}
	t.Logf("%d polls (%d with the peer, %d without), %d updates on %d streams, %d pushes, %d file changes, %d reloads, %d outages of the peer",
		s.polls.Load(), s.withPeer.Load(), s.withoutPeer.Load(), s.events.Load(), s.streams.Load(), s.pushes.Load(), s.files.Load(), s.reloads.Load(), s.flaps.Load())
	t.Logf("%d documents to rotating tokens, whose streams were ended %d times", s.views.Load(), s.revocations.Load())
	for i := range 4 {
		t.Logf("quarter %d: live heap %d KiB, %d goroutines", i+1, median(heaps[i]), median(goroutines[i]))
	}
	// A leak raises the lowest reading. The margins are for connections that come and go.
	if before, after := slices.Min(heaps[0]), slices.Min(heaps[3]); after > before*5/4 {
		t.Errorf("the live heap grew from %d to %d KiB", before, after)
	}
	if before, after := slices.Min(goroutines[0]), slices.Min(goroutines[3]); after > before+25 {
		t.Errorf("goroutines grew from %d to %d", before, after)
	}
}
