package soak_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/internal/testing/pgtest"
)

// Each outage outlasts both the ttl and a viewer's patience, so a viewer who depended on the
// database, or waited for it, would fail.
const (
	ttl           = 6 * time.Second
	outage        = ttl + time.Second
	viewerTimeout = ttl
)

var viewerClient = &http.Client{
	Transport: &http.Transport{MaxIdleConnsPerHost: 8}, Timeout: viewerTimeout,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// ask sends a request as the agent "edge", and returns the status and any Location or, failing that, the body.
func ask(ctx context.Context, method, url, body string) (int, string, error) {
	request, _ := http.NewRequestWithContext(ctx, method, url, strings.NewReader(body))
	request.SetBasicAuth("edge", "secret")
	client := fcitest.Plain
	if method == http.MethodGet {
		client = viewerClient
	}
	response, err := client.Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return response.StatusCode, response.Header.Get("Location") + string(text), err
}

func post(ctx context.Context, url, body string) error {
	status, text, err := ask(ctx, http.MethodPost, url, body)
	if err == nil && status != http.StatusOK {
		err = fmt.Errorf("%s: %d %s", url, status, text)
	}
	return err
}

func entry(uri, name, value string) string {
	return fmt.Sprintf(`<metadatas><metadata><uri>%s</uri><name>%s</name><values><set><value>%s</value></set></values><ttl>%d</ttl>
		<baseaddrs><baseaddr>127.0.0.1</baseaddr></baseaddrs></metadata></metadatas>`, uri, name, value, ttl/time.Second)
}

// TestSoakOfViewers has two replicas steer viewers by pulled domains, while their database
// stops and freezes, and operators, agents and the upstream go on changing things.
func TestSoakOfViewers(t *testing.T) {
	db := pgtest.New(t)
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	const everywhere = "offers: [{footprint: [GLOBAL], capabilities: {delivery_protocol: [HTTP], metadata: [ALL]}}]"
	upstream, peer := fcitest.Start(t, "", nil), fcitest.Start(t, "sources: [{"+everywhere+"}]", nil)
	yaml := fmt.Sprintf(`id: shared
state: '%s'
viewer-listen: 127.0.0.1:0
metadata-api: {upstreams: [{url: %s, domain: acme, username: edge, password-file: password}]}
sources:
  - {name: own, agent: edge, redirect: {http: own.example}, %s}
  - {name: peer, agent: edge, redirect: {http: peer.example}, url: %s/directory, max-growth: 2}`, db.Database(t), upstream.PartnerURL, everywhere, peer.PartnerURL)
	files := map[string]string{"password": "secret"}
	first := fcitest.Start(t, yaml, files)
	for _, n := range []*fcitest.Node{upstream, first} {
		must(post(t.Context(), n.AdminURL+"/CDNI/MI/domain?domain=acme", "<domain/>"))
		must(post(t.Context(), n.AdminURL+"/CDNI/MI/agent?domain=acme", "<agents><agent><username>edge</username><password>secret</password></agent></agents>"))
	}
	const write, trigger = "/CDNI/MI/metadata?domain=acme", "/CDNI/MI/trigger?action=refresh"
	const wholePull = "<triggers><trigger><domain>acme</domain></trigger></triggers>"
	must(post(t.Context(), upstream.PartnerURL+write, entry("/*", "color", "0")))
	must(post(t.Context(), upstream.PartnerURL+write, entry("/off/*", "admin_disable", "true")))
	must(post(t.Context(), first.PartnerURL+trigger, wholePull))
	replicas := []*fcitest.Node{first, fcitest.Start(t, yaml, files)}
	for _, n := range replicas {
		fcitest.Eventually(t, 2, func() int { return strings.Count(fcitest.Get(t, n.AdminURL+"/v1/sources").Body, `"state":"ok"`) })
	}

	ctx, stop := context.WithCancel(t.Context())
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop()
	var viewers, toPeer, stored, refused atomic.Int64
	for _, n := range replicas {
		repeat(ctx, t, &workers, 5*time.Millisecond, func(ctx context.Context, round int) error {
			path, want := "/film", http.StatusFound
			if round%4 == 0 {
				path, want = "/off/film", http.StatusForbidden
			}
			status, location, err := ask(ctx, http.MethodGet, n.ViewerURL+path, "")
			if err == nil && status != want {
				err = fmt.Errorf("a viewer of %s gets %d %s", path, status, location)
			}
			if viewers.Add(1); strings.Contains(location, "peer.example") {
				toPeer.Add(1)
			}
			return err
		})
		// These need the database, so in an outage they are refused.
		repeat(ctx, t, &workers, 150*time.Millisecond, func(ctx context.Context, round int) error {
			r := [][3]string{
				{http.MethodPut, n.AdminURL + "/v1/drain?source=own"},
				{http.MethodPost, n.PartnerURL + write, entry("/local/*", "size", fmt.Sprint(round))},
				{http.MethodDelete, n.AdminURL + "/v1/drain?source=own"},
				{http.MethodPost, n.PartnerURL + trigger, wholePull},
			}[round%4]
			switch status, text, err := ask(ctx, r[0], r[1], r[2]); status {
			case http.StatusOK:
				stored.Add(1)
			case http.StatusServiceUnavailable:
				refused.Add(1)
			default:
				return fmt.Errorf("%s: %d %s %w", r[1], status, text, err)
			}
			return nil
		})
	}
	repeat(ctx, t, &workers, time.Second, func(ctx context.Context, round int) error {
		return post(ctx, upstream.PartnerURL+write, entry("/*", "color", fmt.Sprint(round)))
	})

	outages := 0
	for began := time.Now(); !t.Failed() && (outages < 2 || time.Since(began) < *duration); outages++ {
		before := stored.Load()
		fcitest.Eventually(t, true, func() bool { return t.Failed() || stored.Load() > before+8 })
		fail, mend := db.Stop, db.Start
		if outages%2 == 1 {
			fail, mend = db.Freeze, db.Thaw
		}
		fail()
		time.Sleep(outage)
		mend()
	}
	stop()
	workers.Wait()
	t.Logf("%d viewers (%d to the peer) through %d outages; %d changes were stored, and %d refused", viewers.Load(), toPeer.Load(), outages, stored.Load(), refused.Load())
	if toPeer.Load() == 0 || refused.Load() == 0 {
		t.Error("the drains or the outages had no effect")
	}

	// With no trigger, renewals bring both replicas the upstream's last word.
	must(post(t.Context(), upstream.PartnerURL+write, entry("/off/*", "admin_disable", "false")))
	for _, n := range replicas {
		fcitest.Eventually(t, http.StatusFound, func() int {
			status, _, _ := ask(t.Context(), http.MethodGet, n.ViewerURL+"/off/film", "")
			return status
		})
	}
}
