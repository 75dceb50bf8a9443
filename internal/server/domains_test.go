package server_test

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/internal/testing/pgtest"
)

const form = "Content-Type: application/x-www-form-urlencoded"

// An agentsNode has the domain acme. Each agent's password is its name and "-secret".
type agentsNode struct {
	*fcitest.Node
	t *testing.T
}

func startWithAgents(t *testing.T, yaml string, files map[string]string) agentsNode {
	t.Helper()
	n := agentsNode{fcitest.Start(t, yaml, files), t}
	n.administer(200, "POST domain?domain=acme", "<domain><provider>Acme</provider></domain>")
	n.administer(200, "POST agent?domain=acme", `<agents>
		<agent><username>ucdn</username><password>ucdn-secret</password></agent>
		<agent><username>dcdn</username><password>dcdn-secret</password><read_only>true</read_only></agent></agents>`)
	return n
}

func (n agentsNode) expect(status int, root, request, body string, headers ...string) string {
	n.t.Helper()
	method, target, _ := strings.Cut(request, " ")
	r := fcitest.Do(n.t, fcitest.Plain, method, root+"/CDNI/MI/"+target, body, append(headers, form)...)
	if r.Status != status {
		n.t.Fatalf("%s = %d %s, want %d", request, r.Status, r.Body, status)
	}
	return r.Body
}

func (n agentsNode) administer(status int, request, body string) string {
	n.t.Helper()
	return n.expect(status, n.AdminURL, request, body)
}

func basic(agent string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(agent+":"+agent+"-secret"))
}

func (n agentsNode) as(agent string, status int, request, body string, headers ...string) string {
	n.t.Helper()
	return n.expect(status, n.PartnerURL, request, body, append(headers, basic(agent))...)
}

// entries takes each as "agent uri name=value" and any further elements.
func entries(lines ...string) string {
	text := "<metadatas>"
	for _, line := range lines {
		f := strings.SplitN(line+" ", " ", 4)
		name, value, _ := strings.Cut(f[2], "=")
		text += fmt.Sprintf(`<metadata><uri>%s</uri><name>%s</name><values><set><value>%s</value></set></values><agent>%s</agent>%s
			<baseaddrs><baseaddr>*.acme.example</baseaddr></baseaddrs></metadata>`, f[1], name, value, f[0], f[3])
	}
	return text + "</metadatas>"
}

func (n agentsNode) set(lines ...string) {
	n.t.Helper()
	n.as("ucdn", 200, "POST metadata?domain=acme", entries(lines...))
}

var valueElement = regexp.MustCompile(`<value>(.*)</value>`)

func (n agentsNode) reads(agent, query, want string) {
	n.t.Helper()
	var values []string
	for _, match := range valueElement.FindAllStringSubmatch(n.as(agent, 200, "GET metadata?domain=acme"+query, ""), -1) {
		values = append(values, match[1])
	}
	if got := strings.Join(values, " "); got != want {
		n.t.Errorf("%s reads %q with %q, want %q", agent, got, query, want)
	}
}

func TestAgentsWriteAndReadTheirOwnViews(t *testing.T) {
	t.Parallel()
	n := startWithAgents(t, "", nil)
	n.set("dcdn /grass/* color=brown", "dcdn /grass/far/* color=green", "dcdn /* delegate_depth=2", "ucdn /* color=gold")
	n.reads("dcdn", "&name=color", "brown green")
	n.reads("dcdn", "&uri=/grass/near", "1 brown")
	n.reads("ucdn", "", "gold")
	n.reads("ucdn", "&agent=dcdn,ucdn&uri=/grass/far/away", "2 green gold")
	n.as("dcdn", 404, "GET metadata?domain=acme&name=size", "")
	n.as("ucdn", 404, "GET metadata?domain=acme&agent=nobody", "")
	n.as("dcdn", 401, "GET metadata?domain=acme&agent=ucdn", "")
	n.as("dcdn", 401, "POST metadata?domain=acme", entries("dcdn /* color=red"))
	n.as("ucdn", 400, "POST metadata?domain=acme", "<metadatas>")
	if body := n.as("ucdn", 200, "GET metadata?domain=acme", "", "Accept: application/json"); !strings.Contains(body, `"value": "gold"`) {
		t.Errorf("as JSON: %s", body)
	}

	// A request is applied whole or not at all.
	n.as("ucdn", 404, "POST metadata?domain=acme", entries("dcdn /grass/* color=", "dcdn /nowhere color="))
	n.reads("dcdn", "&name=color", "brown green")
	n.set("dcdn /grass/* color=")

	n.Stop()
	n.Node = fcitest.StartIn(t, n.Dir, "")
	n.reads("dcdn", "&name=color", "green")
	history, agents := fcitest.Get(t, n.AdminURL+"/v1/history").Body, n.administer(200, "GET agent?domain=acme", "")
	state, _ := os.ReadFile(filepath.Join(n.Dir, "state.db"))
	if !strings.Contains(history, `removed \"color\" at \"/grass/*\"`) || strings.Contains(history, "green") ||
		strings.Contains(agents, "password") || strings.Contains(string(state)+n.Log.String(), "-secret") {
		t.Errorf("the history is %s, and the agents are %s", history, agents)
	}

	n.administer(200, "DELETE agent?domain=acme&agent=dcdn", "")
	n.as("dcdn", 401, "GET metadata?domain=acme", "")
	n.administer(200, "POST agent?domain=acme", "<agents><agent><username>ucdn</username><password>new</password></agent></agents>")
	n.as("ucdn", 401, "GET metadata?domain=acme", "")
	n.administer(200, "DELETE domain?domain=acme", "")
	n.administer(404, "GET domain?domain=acme", "")
	n.administer(404, "POST agent?domain=acme", "<agents><agent><username>a</username></agent></agents>")
}

func TestAnAgentGainsNothingElse(t *testing.T) {
	t.Parallel()
	n := startWithAgents(t, fmt.Sprintf(`partners: [{name: p, token-sha256: "%x"}]`, sha256.Sum256([]byte("token"))), nil)
	n.administer(200, "POST domain?domain=other", "<domain/>")
	n.reads("ucdn", "", "")
	for _, domain := range []string{"other", "missing"} {
		n.as("ucdn", 401, "GET metadata?domain="+domain, "")
		n.as("ucdn", 401, "POST trigger?action=refresh", "<triggers><trigger><domain>acme</domain></trigger><trigger><domain>"+domain+"</domain></trigger></triggers>")
	}
	n.expect(401, n.PartnerURL, "GET metadata?domain=acme", "", "Authorization: Bearer token")
	for _, path := range []string{"/fcimap", "/CDNI/MI/agent?domain=acme", "/CDNI/MI/metadata/../../../fcimap"} {
		if r := fcitest.Get(t, n.PartnerURL+path, basic("ucdn")); r.Status != http.StatusUnauthorized {
			t.Errorf("%s = %d", path, r.Status)
		}
	}
	if err := n.ReloadWith(t, fmt.Sprintf(`{allow: [192.0.2.0/24], partners: [{name: p, token-sha256: "%x"}]}`, sha256.Sum256([]byte("token")))); err != nil {
		t.Fatal(err)
	}
	n.as("ucdn", 403, "GET metadata?domain=acme", "")
}

func TestGuessersAreThrottledAndShutNoAgentOut(t *testing.T) {
	t.Parallel()
	n := startWithAgents(t, "limits: {failed-auth: 1}", nil)
	n.reads("dcdn", "", "")
	statuses := map[int]int{}
	for i := range 40 {
		statuses[fcitest.Get(t, n.PartnerURL+"/CDNI/MI/metadata?domain=acme", basic(fmt.Sprint("guess", i%2))).Status]++
	}
	if n.reads("dcdn", "", ""); len(statuses) != 2 || statuses[401] == 0 || statuses[429] == 0 {
		t.Errorf("got %v", statuses)
	}
}

func TestMetadataIsPulledDownACascade(t *testing.T) {
	t.Parallel()
	const refresh = "POST trigger?action=refresh"
	trigger := func(rest string) string {
		return "<triggers><trigger><domain>acme</domain>" + rest + "</trigger></triggers>"
	}
	up := startWithAgents(t, "", nil)
	down := startWithAgents(t, "metadata-api: {upstreams: [{url: "+up.PartnerURL+", domain: acme, username: dcdn, password-file: pw}]}", map[string]string{"pw": "dcdn-secret\n"})
	up.set("dcdn /a/* color=red", "dcdn /* delegate_depth=3", "ucdn /* color=private")

	down.as("dcdn", 401, refresh, trigger(""))
	down.as("ucdn", 403, "POST trigger?action=purge", trigger(""))
	down.as("ucdn", 403, refresh, trigger("<host>elsewhere.example</host>"))
	down.as("ucdn", 200, refresh, trigger("<host>127.0.0.1</host><name>color</name><uri/>"))
	down.reads("dcdn", "", "red")
	down.as("ucdn", 200, "POST trigger?action=preposition", trigger(""))
	down.reads("dcdn", "", "1 red")

	up.set("dcdn /a/* color=", "dcdn /b/* size=big <ttl>1</ttl>")
	down.as("ucdn", 200, refresh, trigger("<uri>/a/x</uri>"))
	down.reads("dcdn", "", "1")
	down.as("ucdn", 200, refresh, trigger(""))
	up.set("dcdn /b/* size=small <ttl>1</ttl>")
	size := func() fcitest.Reply {
		return fcitest.Get(t, down.PartnerURL+"/CDNI/MI/metadata?domain=acme&name=size", basic("dcdn"))
	}
	fcitest.Eventually(t, true, func() bool { return strings.Contains(size().Body, "small") })

	up.Stop()
	fcitest.Eventually(t, 500, func() int { return size().Status })
	down.reads("dcdn", "&name=delegate_depth", "1")
	down.as("ucdn", 502, refresh, trigger(""))
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", strings.TrimPrefix(up.PartnerURL, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	lost := &httptest.Server{Listener: listener, Config: &http.Server{Handler: http.NotFoundHandler(), ReadHeaderTimeout: time.Minute}}
	lost.Start()
	defer lost.Close()
	down.as("ucdn", 502, refresh, trigger("<name>delegate_depth</name>")) // A proxy's 404 removes nothing.
	down.reads("dcdn", "&name=delegate_depth", "1")
	route, status := fcitest.Get(t, down.AdminURL+"/v1/route?ip=192.0.2.1&url=http://v.acme.example/b/1").Body, fcitest.Get(t, down.AdminURL+"/v1/sources").Body
	if !strings.Contains(route, "metadata-unavailable") || !strings.Contains(status, "could not be had") {
		t.Errorf("the route is %s, and the status %s", route, status)
	}
}

func TestEachSourceIsJudgedByItsAgent(t *testing.T) {
	t.Parallel()
	source := func(name, rest string) string {
		return fmt.Sprintf("\n  - {name: %s, redirect: {http: 'http://%[1]s.example'}, offers: [{footprint: [GLOBAL], capabilities: {delivery_protocol: [HTTP], metadata: [%s", name, rest)
	}
	n := startWithAgents(t, "viewer-listen: 127.0.0.1:0\nviewers: {fallback: {http: 'http://own.example'}}\nsources:"+
		source("stranger", "ALL]}}]}")+source("dcdn", "admin_disable]}}]}")+source("able", "ALL]}}], agent: ucdn}"), nil)
	n.set("dcdn /red/* color=red", "dcdn /off/* admin_disable=true", "ucdn /off/* admin_disable=true", "dcdn /app/* admin_disable=true",
		"ucdn /app/* http_headers=X-App:1", "dcdn /own/* delegate_depth=0", "ucdn /own/* delegate_depth=0")
	client := &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	for _, c := range []struct{ host, path, header, location, candidates string }{
		{"other.example", "/off/1", "X: 1", "http://stranger.example/off/1", "stranger dcdn able"},
		{"v.acme.example", "/1", "X: 1", "http://dcdn.example/1", "dcdn able"},
		{"v.acme.example", "/red/1", "X: 1", "http://able.example/red/1", "able"},
		{"v.acme.example", "/off/1", "X: 1", "403", ""},
		{"v.acme.example", "/app/1", "X: 1", "403", "able"},
		{"v.acme.example", "/app/1", "X-App: 1", "http://able.example/app/1", "able"},
		{"v.acme.example", "/own/1", "X: 1", "http://own.example/own/1", ""},
	} {
		r := fcitest.Do(t, client, http.MethodGet, n.ViewerURL+c.path, "", "Host: "+c.host, c.header)
		var candidates []string
		for _, candidate := range fcitest.Decode[struct {
			Candidates []aggregate.Candidate `json:"candidates"`
		}](t, fcitest.Get(t, n.AdminURL+"/v1/lookup?ip=192.0.2.1&url=http://"+c.host+c.path)).Candidates {
			candidates = append(candidates, candidate.Source)
		}
		if got := cmp.Or(r.Header.Get("Location"), fmt.Sprint(r.Status)); got != c.location || strings.Join(candidates, " ") != c.candidates {
			t.Errorf("%+v: goes to %s, among %v", c, got, candidates)
		}
	}
	n.set("dcdn /own/* protocols=HTTPS", "ucdn /own/* protocols=HTTPS")
	if route := fcitest.Get(t, n.AdminURL+"/v1/route?ip=192.0.2.1&url=https://v.acme.example/own/1").Body; !strings.Contains(route, "no-dcdn") {
		t.Errorf("a fallback over plain HTTP gives %s", route)
	}
}

func TestDomainsReachReplicas(t *testing.T) {
	t.Parallel()
	yaml := "{id: shared, state: '" + pgtest.New(t).Database(t) + "'}"
	one := startWithAgents(t, yaml, nil)
	other := agentsNode{fcitest.Start(t, yaml, nil), t}
	var writers sync.WaitGroup
	for i := range 20 {
		writers.Go(func() {
			fcitest.Do(t, fcitest.Plain, http.MethodPost, []agentsNode{one, other}[i%2].PartnerURL+"/CDNI/MI/metadata?domain=acme", entries(fmt.Sprintf("dcdn /%d color=red", i)), basic("ucdn"))
		})
	}
	writers.Wait()
	for _, n := range []agentsNode{one, other} {
		fcitest.Eventually(t, 20, func() int { return strings.Count(n.as("dcdn", 200, "GET metadata?domain=acme", ""), "red") })
	}
	one.administer(200, "DELETE domain?domain=acme", "")
	fcitest.Eventually(t, 401, func() int {
		return fcitest.Get(t, other.PartnerURL+"/CDNI/MI/metadata?domain=acme", basic("dcdn")).Status
	})
}
