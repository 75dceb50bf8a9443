//go:build unix

package server_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/internal/testing/pgtest"
)

// A subscriber takes callbacks, and keeps what each meant.
type subscriber struct {
	*httptest.Server
	status atomic.Int32

	mu    sync.Mutex
	heard []string
}

func newSubscriber(t *testing.T) *subscriber {
	t.Helper()
	s := &subscriber{}
	s.status.Store(http.StatusOK)
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var list []jsontext.Value
		if err := json.UnmarshalRead(r.Body, &list); err != nil || len(list) != 1 || r.Method+r.URL.Path != "PUT/fci" ||
			r.Header.Get("Content-Type") != "application/cdni" || r.Header.Get("Authorization") != "Bearer callback" {
			t.Errorf("%s %s with %v: %v", r.Method, r.URL, r.Header, err)
			return
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		status := int(s.status.Load())
		if status == http.StatusOK {
			s.heard = append(s.heard, fcitest.Meaning(t, string(list[0])))
		}
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
	}))
	t.Cleanup(s.Close)
	return s
}

func (s *subscriber) hears(t *testing.T, all ...string) {
	t.Helper()
	fcitest.Eventually(t, strings.Join(all, " | "), func() string {
		s.mu.Lock()
		defer s.mu.Unlock()
		return strings.Join(s.heard, " | ")
	})
}

func (s *subscriber) node(t *testing.T, state string) *fcitest.Node {
	t.Helper()
	return fcitest.Start(t, s.settings(state, "acme"), map[string]string{"a.json": fcitest.HTTPIn("192.0.2.0/24"), "token": "callback"})
}

func (s *subscriber) settings(state, partner string) string {
	return fmt.Sprintf(`{id: n, state: %q, sources: [{file: a.json}], partners: [%s, %s]}`, state, accessPartner("other"),
		accessPartner(partner, `notify: ["`+s.URL+`"]`, "notify-token-file: token", "footprint: [192.0.2.0/25]"))
}

func subscribe(t *testing.T, n *fcitest.Node, partner, target string) fcitest.Reply {
	t.Helper()
	return resPost(t, n.PartnerURL+"/OC/FCI/subscription", `{"notificationTarget":"`+target+`","notificationType":"fci"}`, "Content-Type: application/cdni", accessBearer(partner))
}

func TestOpenCachingGetsItsLabelWhenItAsks(t *testing.T) {
	n := resStart(t, "")
	for accept, want := range map[string]string{"application/cdni": "application/cdni", "*/*": "application/json"} {
		if r := fcitest.Get(t, n.PartnerURL+"/OC/FCI/advertisement", "Accept: "+accept); r.Header.Get("Content-Type") != want {
			t.Errorf("%s: got %d %v", accept, r.Status, r.Header)
		}
	}
}

func TestASubscriberIsKeptCurrentInItsOwnView(t *testing.T) {
	t.Parallel()
	s, state := newSubscriber(t), filepath.Join(t.TempDir(), "state.db")
	n := s.node(t, state)
	created := subscribe(t, n, "acme", s.URL+"/fci")
	location := created.Header.Get("Location")
	s.hears(t, "HTTP: 192.0.2.0/25")
	s.mu.Lock()
	s.heard = nil // It has restarted, and asks again.
	s.mu.Unlock()
	if again := subscribe(t, n, "acme", s.URL+"/fci"); created.Status != http.StatusCreated || again.Header.Get("Location") != location {
		t.Fatalf("got %+v and then %+v", created, again)
	}
	s.hears(t, "HTTP: 192.0.2.0/25")

	// A redirect is a failure, and a version that is overtaken meanwhile is skipped.
	s.status.Store(http.StatusTemporaryRedirect)
	n.Write(t, "a.json", fcitest.HTTPIn("192.0.2.0/26"))
	fcitest.Eventually(t, true, func() bool {
		return strings.Contains(fcitest.Get(t, n.AdminURL+"/metrics").Body, `fci_subscriptions_failing{partner="acme"} 1`)
	})
	n.Write(t, "a.json", fcitest.HTTPIn("192.0.2.0/27"))
	fcitest.Eventually(t, true, func() bool {
		return strings.Contains(fcitest.Get(t, n.PartnerURL+"/fcimap", accessBearer("acme")).Body, "/27")
	})
	s.status.Store(http.StatusOK)
	s.hears(t, "HTTP: 192.0.2.0/25", "HTTP: 192.0.2.0/27")

	n.Stop()
	n = s.node(t, state)
	s.hears(t, "HTTP: 192.0.2.0/25", "HTTP: 192.0.2.0/27", "HTTP: 192.0.2.0/25")
	for _, c := range []struct {
		method, partner string
		status          int
	}{{"GET", "other", 404}, {"DELETE", "other", 404}, {"GET", "acme", 200}, {"DELETE", "acme", 200}, {"GET", "acme", 404}} {
		r := fcitest.Do(t, fcitest.Plain, c.method, n.PartnerURL+location, "", accessBearer(c.partner))
		if r.Status != c.status || c.method == "GET" && c.status == 200 && !strings.Contains(r.Body, s.URL+"/fci") {
			t.Errorf("%+v: got %+v", c, r)
		}
	}
}

func TestASubscriptionNeedsAListedOriginAndEndsWithItsPartner(t *testing.T) {
	t.Parallel()
	s, state := newSubscriber(t), filepath.Join(t.TempDir(), "state.db")
	n, unlisted := s.node(t, state), newSubscriber(t)
	for _, c := range []struct {
		partner, target string
		status          int
	}{
		{"other", s.URL + "/fci", 403}, {"acme", unlisted.URL + "/fci", 403}, {"acme", "/fci", 400},
		{"acme", s.URL + "@" + unlisted.Listener.Addr().String(), 400}, {"acme", s.URL + "/fci", 201},
	} {
		if r := subscribe(t, n, c.partner, c.target); r.Status != c.status {
			t.Errorf("%+v: got %+v", c, r)
		}
	}
	listed := func() bool { return strings.Contains(fcitest.Get(t, n.AdminURL+"/v1/sources").Body, s.URL) }
	fcitest.Eventually(t, true, listed)
	reloadWith(t, n, s.settings(state, "successor"))
	fcitest.Eventually(t, false, listed)
	for i := range 17 {
		if r := subscribe(t, n, "successor", fmt.Sprint(s.URL, "/fci?", i)); (r.Status == http.StatusCreated) != (i < 16) {
			t.Errorf("subscription %d: %+v", i, r)
		}
	}
}

func TestOneReplicaSendsAndAnotherTakesOver(t *testing.T) {
	t.Parallel()
	s, database := newSubscriber(t), pgtest.New(t).Database(t)
	first, second := s.node(t, database), s.node(t, database)
	subscribe(t, first, "acme", s.URL+"/fci")
	s.hears(t, "HTTP: 192.0.2.0/25")
	fcitest.Eventually(t, true, func() bool { return strings.Contains(fcitest.Get(t, second.AdminURL+"/v1/sources").Body, s.URL) })
	fcitest.Do(t, fcitest.Plain, http.MethodPut, second.AdminURL+"/v1/drain", "")
	s.hears(t, "HTTP: 192.0.2.0/25", "")
	fcitest.Do(t, fcitest.Plain, http.MethodDelete, second.AdminURL+"/v1/drain", "")
	s.hears(t, "HTTP: 192.0.2.0/25", "", "HTTP: 192.0.2.0/25")

	first.Stop()
	second.Write(t, "a.json", fcitest.HTTPIn("192.0.2.0/26"))
	fcitest.Eventually(t, true, func() bool {
		s.mu.Lock()
		defer s.mu.Unlock()
		return s.heard[len(s.heard)-1] == "HTTP: 192.0.2.0/26"
	})
}

func TestABadSubscriptionIsToldWhatToSend(t *testing.T) {
	s := newSubscriber(t)
	n := s.node(t, filepath.Join(t.TempDir(), "state.db"))
	for body, want := range map[string]string{
		`{"notificationTarget":"` + s.URL + `","notificationType":"status"}`:       `use "fci"`,
		`{"notificationTarget":"` + s.URL + "/" + strings.Repeat("a", 2048) + `"}`: "2048",
	} {
		r := resPost(t, n.PartnerURL+"/OC/FCI/subscription", body, "Content-Type: application/cdni", accessBearer("acme"))
		if r.Status != http.StatusBadRequest || !strings.Contains(r.Body, want) {
			t.Errorf("got %d %s, want %s", r.Status, r.Body, want)
		}
	}
}

func TestAPeerIsAskedForOpenCachingsLabel(t *testing.T) {
	peer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !slices.Contains(strings.Split(r.Header.Get("Accept"), ", "), "application/cdni") {
			w.WriteHeader(http.StatusNotAcceptable)
			return
		}
		w.Header().Set("Content-Type", "application/cdni")
		fmt.Fprint(w, `{"capabilities":[{"capability-type":"FCI.DeliveryProtocol","capability-value":{"delivery-protocols":["http1.1"]}}]}`)
	}))
	t.Cleanup(peer.Close)
	fcitest.Start(t, `sources: [{url: "`+peer.URL+`/OC/FCI/advertisement"}]`, nil).Serves(t, "HTTP: everywhere")
}
