package server_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func reloadWith(t *testing.T, n *fcitest.Node, yaml string) {
	t.Helper()
	if err := n.ReloadWith(t, yaml); err != nil {
		t.Fatal(err)
	}
}

func TestReloadAppliesANewPolicyToAPeerThatIsAway(t *testing.T) {
	peer := fcitest.Start(t, "sources: [{file: a.json}]", map[string]string{"a.json": fcitest.HTTPIn("192.0.2.0/24")})
	source := "sources: [{name: p, url: '" + peer.PartnerURL + "/directory'%s}]"
	n := fcitest.Start(t, fmt.Sprintf(source, ""), nil)
	n.Serves(t, "HTTP: 192.0.2.0/24")
	peer.Stop()

	for _, step := range [][2]string{
		{fmt.Sprintf(source, ", footprint: [192.0.2.0/25]"), "HTTP: 192.0.2.0/25"},
		{fmt.Sprintf(source, ""), "HTTP: 192.0.2.0/24"},
		{"sources: [{name: p, url: '" + peer.PartnerURL + "/elsewhere'}]", ""},
	} {
		reloadWith(t, n, step[0])
		if got := fcitest.Meaning(t, fcitest.Get(t, n.PartnerURL+"/fcimap").Body); got != step[1] {
			t.Errorf("straight after %s it serves %q", step[0], got)
		}
	}
}

func TestReloadsLeaveNothingRunning(t *testing.T) {
	peer := fcitest.Start(t, "sources: [{file: a.json}]", map[string]string{"a.json": fcitest.HTTPIn("192.0.2.0/24")})
	n := fcitest.Start(t, "{}", map[string]string{"a.json": fcitest.HTTPIn("10.0.0.0/8"), "hosts.json": `{"hosts":[]}`})
	before := runtime.NumGoroutine()
	for i := range 50 {
		reloadWith(t, n, fmt.Sprintf("{sources: [{name: f%d, file: a.json}, {name: p%[1]d, url: '%s/directory'}], metadata: {source: hosts.json, public-url: 'http://h%[1]d'}}", i, peer.PartnerURL))
	}
	n.Serves(t, "HTTP: 10.0.0.0/8, 192.0.2.0/24")
	reloadWith(t, n, "{}")
	fcitest.Eventually(t, 0, func() int { return max(0, runtime.NumGoroutine()-before-10) })
}

func TestAReloadDoesNotOpenAListener(t *testing.T) {
	const partners, allow = "partners: [{name: a, allow: [192.0.2.1]}]\n", "allow: [127.0.0.1]\n"
	for _, step := range [][3]string{
		{partners, "\n", "the file is empty"},
		{partners, "poll: 1s", "takes a restart"},
		{allow, "poll: 1s", "takes a restart"},
		{allow + partners, allow, "takes a restart"},
		{"admin: {" + accessHashes("admin") + "}", "poll: 1s", "takes a restart"},
	} {
		n := fcitest.Start(t, step[0], nil)
		if err := n.ReloadWith(t, step[1]); !strings.Contains(fmt.Sprint(err), step[2]) {
			t.Errorf("from %q to %q: %v", step[0], step[1], err)
		}
	}
}

func TestARevokedTokenNeverSeesTheNextView(t *testing.T) {
	// Losses are logged between the making of a view and the end of the reload.
	var lossy []string
	for i := range 20 {
		lossy = append(lossy, fmt.Sprintf(`{"name":"x%d","values":["y"],"footprint":[{"type":"IPv4CIDR","values":["198.51.100.0/24"]}]}`, i))
	}
	settings := func(token, source string) string {
		return "{sources: [{file: a.json}, {file: b.json, advertise: " + fmt.Sprint(source == "b") + "}], partners: [{name: p, " + accessHashes(token) + ", sources: [" + source + "]}]}"
	}
	r := streamRig{client: fcitest.Plain, Node: fcitest.Start(t, settings("old", "a"), map[string]string{
		"a.json": fcitest.HTTPIn("192.0.2.0/24"), "b.json": `{"fcimap":[` + strings.Join(lossy, ",") + `]}`,
	})}
	for range 30 {
		reloadWith(t, r.Node, settings("old", "a"))
		stream := r.with(accessBearer("old")).subscribe(t, streamOfMap)
		stream.next(t)
		reloadWith(t, r.Node, settings("new", "b"))
		stream.ends(t, "credentials", "map")
		_ = stream.Close()
	}
}

func TestABrokenCredentialFileHoldsBackNoOther(t *testing.T) {
	const partners = "partners: [{name: a, jwt: {issuer: x, audience: x, secret-file: a.secret}}, %s, {name: c, %s}]"
	ca, later := fcitest.NewAuthority(t, "root"), time.Now().Add(time.Hour)
	r := streamRig{client: ca.Client(t)}
	own := ca.Issue(t, "127.0.0.1")
	const tls = "tls: {cert: own.crt, key: own.key}\n"
	r.Node = fcitest.Start(t, tls+fmt.Sprintf(partners, accessByJWT, accessHashes("old")),
		map[string]string{"own.crt": own.Cert, "own.key": own.Key, "a.secret": accessSecret, "jwt.secret": accessSecret})
	r.Write(t, "a.secret", "")
	r.Write(t, "own.crt", "broken")

	r.Write(t, "jwt.secret", accessSecret+"!")
	r.with(accessJWT(t, accessSecret+"!", later)).comesToGet(t, 200)
	r.with(accessJWT(t, accessSecret, later)).comesToGet(t, 401)

	reloadWith(t, r.Node, tls+fmt.Sprintf(partners, accessByJWT, accessHashes("new")))
	r.with(accessBearer("old")).comesToGet(t, 401)
	if status := fcitest.Get(t, r.AdminURL+"/v1/sources").Body; !strings.Contains(status, "a.secret") || !strings.Contains(status, "own.crt") {
		t.Errorf("the status lacks the broken files: %s", status)
	}
}

func TestABrokenFileOfAPeerDoesNotHoldBackItsToken(t *testing.T) {
	peer := fcitest.Start(t, "{sources: [{file: a.json}], partners: ["+accessPartner("new")+"]}", map[string]string{"a.json": fcitest.HTTPIn("192.0.2.0/24")})
	n := fcitest.Start(t, "sources: [{url: '"+peer.PartnerURL+"/directory', token-file: token, tls: {ca: ca.crt}}]",
		map[string]string{"token": accessToken("old"), "ca.crt": fcitest.NewAuthority(t, "root").Cert})
	n.Write(t, "ca.crt", "broken")
	n.Write(t, "token", accessToken("new"))
	n.Serves(t, "HTTP: 192.0.2.0/24")
}
