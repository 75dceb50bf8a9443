//go:build unix

package server_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"

	"github.com/cdni-fci/fci/internal/testing/daemon"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func digestNode(t *testing.T) *fcitest.Node {
	t.Helper()
	return fcitest.Start(t, `{sources: [{file: a.json}], limits: {failed-auth: 1}, partners: [
  {name: acme, digest: {username: acme, password-file: password}, footprint: [192.0.2.0/25]}, `+accessPartner("other")+`]}`,
		map[string]string{"a.json": fcitest.HTTPIn("192.0.2.0/24"), "password": "open sésame\r\n"})
}

func TestDigestWithCurl(t *testing.T) {
	n := digestNode(t)
	curl := func(args ...string) string {
		args = append([]string{"-s", "--noproxy", "*", "--digest", "-w", "%{http_code}"}, args...)
		out, err := exec.Command(daemon.Find(t, "curl"), args...).Output() //nolint:gosec // The test gives the arguments.
		if err != nil {
			t.Fatal(err)
		}
		return string(out)
	}
	for range 8 { // More challenges than there may be failures.
		for _, args := range [][]string{{n.PartnerURL + "/fcimap?a=b"}, {"--json", "{}", n.PartnerURL + "/fcimap/filtered"}} {
			if got := curl(append(args, "-u", "acme:open sésame")...); !strings.HasSuffix(got, "200") || !strings.Contains(got, "192.0.2.0/25") {
				t.Fatalf("%v: %s", args, got)
			}
		}
	}
	for _, login := range []string{"acme:wrong", "other:open sésame", "acme:"} {
		if got := curl("-u", login, n.PartnerURL+"/fcimap"); !strings.HasSuffix(got, "401") {
			t.Errorf("%s: %s", login, got)
		}
	}
}

func TestADigestWorksOnceAndOnlyForItsRequest(t *testing.T) {
	n := digestNode(t)
	challenge, err := digest.ParseChallenge(fcitest.Get(t, n.PartnerURL+"/fcimap").Header.Get("WWW-Authenticate"))
	if err != nil {
		t.Fatal(err)
	}
	answer := func(change func(*digest.Challenge)) string {
		c := *challenge
		change(&c)
		credentials, _ := digest.Digest(&c, digest.Options{Method: "GET", URI: "/fcimap", Username: "acme", Password: "open sésame"})
		return "Authorization: " + credentials.String()
	}
	good := answer(func(*digest.Challenge) {})
	for _, c := range []struct {
		path, header string
		status       int
		stale        bool
	}{
		{"/cdnifci", good, 401, false}, {"/fcimap", good, 200, false}, {"/fcimap", good, 401, true},
		{"/fcimap", answer(func(c *digest.Challenge) { c.Algorithm = "MD5" }), 401, false},
		{"/fcimap", answer(func(c *digest.Challenge) { c.Nonce = fmt.Sprint(time.Now().Add(-time.Hour).UnixMilli(), ".x") }), 401, true},
	} {
		r := fcitest.Get(t, n.PartnerURL+c.path, c.header)
		if r.Status != c.status || strings.Contains(r.Header.Get("WWW-Authenticate"), "stale=true") != c.stale {
			t.Errorf("%+v: got %d with %v", c, r.Status, r.Header)
		}
	}
}

func TestANodeFollowsAPeerByDigestBehindAPrefix(t *testing.T) {
	peer := digestNode(t)
	proxy, _ := daemon.Nginx(t, daemon.Folder(t, nil), "server { listen ADDRESS; location /east/ { proxy_pass "+peer.PartnerURL+"/; } }")
	n := fcitest.Start(t, `{poll: 1h, max-stale: 3h, sources: [{url: "http://`+proxy+`/east/directory", digest: {username: acme, password-file: password}}]}`,
		map[string]string{"password": "open sésame"})
	n.Serves(t, "HTTP: 192.0.2.0/25")
	fcitest.Eventually(t, 1, peer.OpenStreamCount)
	peer.Write(t, "a.json", fcitest.HTTPIn("192.0.2.0/26"))
	n.Serves(t, "HTTP: 192.0.2.0/26")
}
