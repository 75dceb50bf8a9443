package server_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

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
