package server_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/plan"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

// postPlan takes the name and the content of each part.
func postPlan(t *testing.T, n *fcitest.Node, host string, parts ...string) fcitest.Reply {
	body := ""
	for part := range slices.Chunk(parts, 2) {
		body += "--b\r\nContent-Disposition: form-data; name=" + strings.Join(part, "\r\n\r\n") + "\r\n"
	}
	return fcitest.Do(t, fcitest.Plain, http.MethodPost, n.AdminURL+"/v1/plan?scheme=http&host="+host, body+"--b--\r\n", "Content-Type: multipart/form-data; boundary=b")
}

func logLineOf(ip, path string) string {
	return ip + ` - - [20/Dec/2026:04:00:00 +0000] "GET ` + path + ` HTTP/1.1" 200 1` + "\n"
}

func TestAPlanForetellsWhereViewersThenGo(t *testing.T) {
	t.Parallel()
	cache := newStub(t)
	cache.set("500", "")
	n := steeringTest{fcitest.Start(t, steersAll+`
metadata: {source: hosts.json}
sources:
  - {name: down, priority: 0, redirect: {http: down.example}, health: {url: `+cache.URL+`}, offers: [{footprint: [10.0.0.0/18], capabilities: {delivery_protocol: [HTTP]}}]}
  - {name: full, priority: 0, redirect: {http: full.example}, file: full.json}
  - {name: held, priority: 0, redirect: {http: held.example}, file: held.json, max-growth: 2}
  - {name: a, priority: 1, weight: 3, redirect: {http: a.example}, file: a.json}
  - {name: b, priority: 1, redirect: {http: b.example}, file: b.json}
`, map[string]string{
		"full.json": limited(`,"current":500`), "held.json": fcitest.HTTPIn("10.0.0.0/22"), "a.json": fcitest.HTTPIn("10.0.32.0/19", "10.0.64.0/18", "10.0.128.0/18"), "b.json": fcitest.HTTPIn("10.0.64.0/18"),
		"hosts.json": `{"hosts":[{"host":"video.example","host-metadata":{"metadata":[],"paths":[{"path-pattern":{"pattern":"/secret"},
			"path-metadata":{"metadata":[{"generic-metadata-type":"MI.LocationACL","generic-metadata-value":{"locations":[]}}]}}]}}]}`,
	}), t}
	n.Write(t, "held.json", fcitest.HTTPIn("10.0.0.0/8"))
	n.shows("/v1/sources", `"held":{`)
	var log strings.Builder
	var requests [][2]string
	for i := range 256 {
		requests = append(requests, [2]string{fmt.Sprintf("10.0.%d.1", i), []string{"/a", "/b", "/%73ecret"}[i%3]})
		log.WriteString(logLineOf(requests[i][0], requests[i][1]))
	}
	redirected := func() map[string]float64 {
		counts := map[string]float64{}
		for _, r := range requests {
			reply := n.ask(r[1], r[0])
			location, _ := url.Parse(reply.Header.Get("Location"))
			counts[map[int]string{302: strings.TrimSuffix(location.Host, ".example"), 403: "(refused)", 503: "(nobody)"}[reply.Status]]++
		}
		return counts
	}

	report := fcitest.Decode[plan.Report](t, postPlan(t, n.Node, "video.example", "change", `{"drain":["a"]}`, "traffic", log.String()))
	before, after := map[string]float64{}, map[string]float64{}
	for _, s := range report.Sources {
		before[s.Name], after[s.Name] = s.Before, s.After
	}
	for _, planned := range []map[string]float64{before, after} {
		maps.DeleteFunc(planned, func(_ string, n float64) bool { return n == 0 })
		if got := redirected(); !maps.Equal(planned, got) || len(got) < 5 {
			t.Errorf("planned %v, but viewers went to %v", planned, got)
		}
		fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/drain?source=a", "")
	}
}

func TestAPlannedSourceNeedsAnAgentLikeAnyOther(t *testing.T) {
	t.Parallel()
	n := startWithAgents(t, "", nil)
	n.set("dcdn /* color=red")
	const offers = `"redirect":{"http":"edge.example"},"offers":[{"name":"delivery_protocol","values":["HTTP"],"footprint":[{}]},{"name":"metadata","values":["ALL"],"footprint":[{}]}]`
	for name, want := range map[string]float64{"dcdn": 1, "stranger": 0} {
		reply := postPlan(t, n.Node, "v.acme.example", "change", `{"add":[{"name":"`+name+`",`+offers+`}]}`, "traffic", logLineOf("192.0.2.1", "/a"))
		if reply.Status != http.StatusOK || fcitest.Decode[plan.Report](t, reply).Sources[0].After != want {
			t.Errorf("%s: %s", name, reply.Body)
		}
	}
}

func TestAPlanIsRefusedRatherThanMadeOfHalfTheRequest(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, "sources: [{name: a, "+deliversOn+"}]", nil)
	for want, parts := range map[string][]string{
		"in that order":     {"traffic", "192.0.2.1", "change", `{"drain":["a"]}`},
		"multipart":         {"changes", `{"drain":["a"]}`},
		"cannot be read":    {"change", `{"drains":["a"]}`},
		"could not be read": {"change", `{"with":{"sources":[{"name":"b"}]}}`},
	} {
		if reply := postPlan(t, n, "video.example", parts...); reply.Status != http.StatusBadRequest || !strings.Contains(reply.Body, want) {
			t.Errorf("%q: %d %s", parts, reply.Status, reply.Body)
		}
	}
}

func TestAPlannedReloadKeepsOnlyWhatWouldBeMeasuredAgain(t *testing.T) {
	t.Parallel()
	cache, prometheus, peer := newStub(t), newStub(t), newStub(t)
	cache.set("500", "")
	prometheus.figure("500")
	peer.set("200", fcitest.HTTPIn("10.0.0.0/24"))
	const down, full, held = "health: {url: CACHE}, ", "usage: [{limit: sessions, prometheus: PROMETHEUS, query: up}], ", "max-growth: 2, "
	settings := strings.NewReplacer("CACHE", cache.URL, "PROMETHEUS", prometheus.URL).Replace
	running := `
viewers: {fallback: {http: own.example}}
sources:
  - {name: down, ` + down + `redirect: {http: down.example}, ` + deliversOn + `}
  - {name: full, ` + full + `redirect: {http: full.example}, file: full.json}
  - {name: held, ` + held + `redirect: {http: held.example}, url: "` + peer.URL + `", poll: 20ms}
`
	n := steeringTest{fcitest.Start(t, settings(running), map[string]string{"full.json": limited("")}), t}
	n.shows("/v1/sources", `"at-limit"`, `"summary":["ok"]`)
	peer.set("200", fcitest.HTTPIn("10.0.0.0/8"))
	n.shows("/v1/sources", `"held":{`)
	n.Write(t, "more.json", strings.Replace(limited(""), `"http/1.1"`, `"http/1.1","https/1.1"`, 1))
	for _, c := range []struct{ old, replacement, want string }{
		{"", "", "(fallback)"}, {"full.json", "more.json", "(fallback)"}, {down, "", "down"}, {full, "", "full"}, {held, "", "held"},
	} {
		n.Write(t, "new.yaml", settings(strings.Replace(running, c.old, c.replacement, 1)))
		next, err := config.Load(filepath.Join(n.Dir, "new.yaml"))
		if err != nil {
			t.Fatal(err)
		}
		read := source.Admitted(source.ReadAll(t.Context(), next, true, new(atomic.Int32)))
		change, _ := json.Marshal(plan.Change{With: new(plan.ConfigurationOf(next, func(name string) *capabilities.Advertisement {
			return &read[slices.IndexFunc(read, func(s aggregate.Source) bool { return s.Name == name })].Advertisement
		}))})
		reply := postPlan(t, n.Node, "video.example", "change", string(change), "traffic", "10.1.0.1")
		if !strings.Contains(reply.Body, `{"name":"`+c.want+`","before":0,"after":1}`) && !strings.Contains(reply.Body, `{"name":"`+c.want+`","before":1,"after":1}`) {
			t.Errorf("with %q for %q: %s, want %s", c.replacement, c.old, reply.Body, c.want)
		}
	}
}
