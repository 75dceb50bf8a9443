package server_test

import (
	"cmp"
	"database/sql"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/internal/testing/pgtest"
)

const (
	steersToDCDN = `
viewer-listen: 127.0.0.1:0
sources: [{name: dcdn, redirect: {http: 'http://dcdn.example'}, offers: [{footprint: [GLOBAL], capabilities: {delivery_protocol: [HTTP], metadata: [admin_disable, color]}}]}]
`
	wholePull = "<triggers><trigger><domain>acme</domain></trigger></triggers>"
)

// A link stands between a node and its upstream, notes the queries, and can hang.
type link struct {
	mu      sync.Mutex
	queries []string
	open    chan struct{} // closed while requests pass
}

func (l *link) hang() (release func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	open := make(chan struct{})
	l.open = open
	return sync.OnceFunc(func() { close(open) })
}

func (l *link) seen() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.queries)
}

// pulling starts an upstream with entries, and a node that has pulled them and steers by them.
func pulling(t *testing.T, state string, lines ...string) (up, down agentsNode, l *link, yaml string) {
	t.Helper()
	up, l = startWithAgents(t, "", nil), new(link)
	up.set(lines...)
	l.hang()()
	target, _ := url.Parse(up.PartnerURL)
	proxy := httputil.NewSingleHostReverseProxy(target)
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		l.mu.Lock()
		l.queries = append(l.queries, r.URL.Query().Get("name")+" "+r.URL.Query().Get("uri"))
		open := l.open
		l.mu.Unlock()
		select {
		case <-open:
			proxy.ServeHTTP(w, r)
		case <-r.Context().Done():
		}
	}))
	t.Cleanup(front.Close)
	yaml = steersToDCDN + state + "\nmetadata-api: {upstreams: [{url: " + front.URL + ", domain: acme, username: dcdn, password-file: pw}]}"
	down = startWithAgents(t, yaml, map[string]string{"pw": "dcdn-secret"})
	down.as("ucdn", 200, "POST trigger?action=refresh", wholePull)
	return up, down, l, yaml
}

// viewer returns the status that a viewer gets. One who had to wait for an upstream would time out.
func (n agentsNode) viewer(host, path string) int {
	n.t.Helper()
	client := &http.Client{Timeout: 15 * time.Second, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	return fcitest.Do(n.t, client, http.MethodGet, n.ViewerURL+path, "", "Host: "+cmp.Or(host, "v.acme.example")).Status
}

func (n agentsNode) viewersGet(status int, path string) {
	n.t.Helper()
	fcitest.Eventually(n.t, status, func() int { return n.viewer("", path) })
}

func (n agentsNode) status() node.Status {
	n.t.Helper()
	return fcitest.Decode[node.Status](n.t, fcitest.Get(n.t, n.AdminURL+"/v1/sources"))
}

func TestEntriesAreRenewedWhileTheStoreTakesNoWrites(t *testing.T) {
	t.Parallel()
	for name, prepare := range map[string]func(*testing.T) (state string, fail, mend func(agentsNode)){
		"PostgreSQL stops": func(t *testing.T) (string, func(agentsNode), func(agentsNode)) {
			db := pgtest.New(t)
			return "id: n\nstate: '" + db.Database(t) + "'", func(agentsNode) { db.Stop() }, func(agentsNode) { db.Start() }
		},
		"SQLite refuses": func(t *testing.T) (string, func(agentsNode), func(agentsNode)) {
			run := func(statement string) func(agentsNode) {
				return func(n agentsNode) {
					db, _ := sql.Open("sqlite", filepath.Join(n.Dir, "state.db")+"?_pragma=busy_timeout(10000)")
					defer db.Close()
					if _, err := db.ExecContext(t.Context(), statement); err != nil {
						t.Fatal(err)
					}
				}
			}
			return "", run(`CREATE TRIGGER refuse BEFORE INSERT ON fci_nodes BEGIN SELECT RAISE(FAIL, 'refused'); END`), run(`DROP TRIGGER refuse`)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			state, fail, mend := prepare(t)
			up, down, l, yaml := pulling(t, state, "dcdn /a/* admin_disable=false <ttl>4</ttl>")
			fail(down)
			up.set("dcdn /off/* admin_disable=true")
			for len(l.seen()) < 4 { // That is well past the ttl of the first answer.
				if got := down.viewer("", "/a/1"); got != http.StatusFound {
					t.Fatalf("a viewer gets %d", got)
				}
				time.Sleep(20 * time.Millisecond)
			}
			down.viewersGet(http.StatusForbidden, "/off/1")
			if status := down.status(); status.Store.Error == "" || status.Domains[0].Error != "" {
				t.Errorf("%+v", status)
			}

			mend(down)
			fcitest.Eventually(t, true, func() bool { return strings.Contains(fcitest.Get(t, down.AdminURL+"/v1/history").Body, `/off/*`) })
			down.Stop()
			up.Stop()
			down.Node = fcitest.StartIn(t, down.Dir, yaml)
			down.viewersGet(http.StatusForbidden, "/off/1")
		})
	}
}

func TestOnlyWhatIsDueIsRenewedAndNoViewerWaits(t *testing.T) {
	t.Parallel()
	lines := []string{"dcdn /live/* color=red <ttl>2</ttl>"}
	for i := range 100 {
		lines = append(lines, fmt.Sprintf("dcdn /%d/* color=red <ttl>3600</ttl>", i))
	}
	up, down, l, _ := pulling(t, "", lines...)
	fcitest.Eventually(t, true, func() bool { return len(l.seen()) > 2 }) // No viewer has asked.
	if renewals := slices.Compact(l.seen()[1:]); !slices.Equal(renewals, []string{"color /live/*"}) {
		t.Errorf("asked for %q", renewals)
	}

	release := l.hang()
	defer release()
	down.viewersGet(http.StatusServiceUnavailable, "/live/1")
	asked := len(l.seen())
	for range 20 {
		if live, other := down.viewer("", "/live/1"), down.viewer("", "/7/1"); live != http.StatusServiceUnavailable || other != http.StatusFound {
			t.Fatalf("viewers get %d and %d", live, other)
		}
	}
	if status := down.status(); len(l.seen()) > asked+1 || !strings.Contains(status.Domains[0].Error, "past its ttl") {
		t.Errorf("after %d more requests: %+v", len(l.seen())-asked, status.Domains)
	}
	release()
	down.viewersGet(http.StatusFound, "/live/1")

	// An entry that has gone may have been replaced by others.
	up.set("dcdn /live/* color=", "dcdn /* color=blue", "dcdn /live/late/* color=green")
	fcitest.Eventually(t, true, func() bool { return down.status().Domains[0].Entries == 102 })
	down.reads("dcdn", "&uri=/live/late/1", "green")
}

func TestATenantRulesOnlyItsOwnHosts(t *testing.T) {
	t.Parallel()
	n := startWithAgents(t, steersToDCDN, nil)
	n.set("dcdn /off/* admin_disable=true")
	n.administer(200, "POST domain?domain=other", "<domain/>")
	n.administer(200, "POST agent?domain=other", "<agents><agent><username>writer</username><password>writer-secret</password></agent></agents>")
	write := func(status int, base, value string) {
		t.Helper()
		n.as("writer", status, "POST metadata?domain=other", strings.ReplaceAll(entries("writer /* color="+value), "*.acme.example", base))
	}
	expect := func(statuses string, warnings ...string) {
		t.Helper()
		if got := fmt.Sprint(n.viewer("", "/1"), n.viewer("", "/off/1"), n.viewer("free.example", "/1"), n.viewer("other.example", "/1")); got != statuses {
			t.Errorf("viewers get %s, want %s", got, statuses)
		}
		domains := n.status().Domains
		got := strings.Join(slices.Concat(domains[0].Warnings, domains[1].Warnings), "\n")
		for _, want := range warnings {
			if !strings.Contains(got, want) {
				t.Errorf("no %q among the warnings:\n%s", want, got)
			}
			fcitest.Eventually(t, true, func() bool { return strings.Contains(n.Log.String(), want) })
		}
		if warnings == nil && got != "" {
			t.Errorf("warnings: %s", got)
		}
	}
	list := func(domains string) {
		t.Helper()
		if err := n.ReloadWith(t, steersToDCDN+"metadata-api: {domains: ["+domains+"]}"); err != nil {
			t.Fatal(err)
		}
	}
	expect("302 403 302 302")
	write(200, "*.example", "red")
	expect("503 403 503 503", "it overlaps the domain", "it leaves *.example with no dCDN")

	list("{name: acme, hosts: ['*.ACME.example.']}")
	expect("302 403 503 503", "it leaves *.example with no dCDN")
	list("{name: other, hosts: [other.example, '*.other.example']}")
	expect("302 403 302 503", "does not give it *.example")
	for _, base := range []string{"*.example", "v.acme.example", "another.example", "other.example.net", "192.0.2.1"} {
		write(403, base, "red")
	}
	write(200, "*.example", "") // What it wrote before, it may remove.
	expect("302 403 302 302")
	for _, base := range []string{"other.example:8080/films", "*.other.example", "*.eu.other.example", "V.other.example."} {
		write(200, base, "red")
	}
}

// A transit whose own upstream is down answers 500 for what it had pulled, and still serves the rest.
func TestOneNameThatFailsExpiresNoOther(t *testing.T) {
	t.Parallel()
	top, transit, _, _ := pulling(t, "", "dcdn /a/* admin_disable=false <ttl>2</ttl>")
	transit.set("dcdn /b/* color=red <ttl>6</ttl>")
	down := startWithAgents(t, steersToDCDN+"metadata-api: {upstreams: [{url: "+transit.PartnerURL+", domain: acme, username: dcdn, password-file: pw}]}", map[string]string{"pw": "dcdn-secret"})
	down.as("ucdn", 200, "POST trigger?action=refresh", wholePull)
	top.Stop()
	down.viewersGet(http.StatusServiceUnavailable, "/a/1")
	transit.set("dcdn /b/* color=blue <ttl>6</ttl>")
	fcitest.Eventually(t, true, func() bool {
		return strings.Contains(fcitest.Get(t, down.PartnerURL+"/CDNI/MI/metadata?domain=acme&name=color", basic("dcdn")).Body, "blue")
	})
}
