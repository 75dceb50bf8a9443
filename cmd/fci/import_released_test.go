package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestWhatAReleaseImportedRightlyGivesTheSameBytes(t *testing.T) {
	const (
		older, newer, either = "3192ac7", "9cffa46", "3192ac7 9cffa46"
		first, both          = "192.0.2.0/24", "192.0.2.0/24, 198.51.100.0/24"
	)
	table := func(heading, a, b string) string {
		return "prefix," + heading + "\n192.0.2.0/24," + a + "\n198.51.100.0/24," + b + "\n"
	}
	list := func(a, b string) string {
		return `[{"cidr":"192.0.2.0/24",` + a + `},{"cidr":"198.51.100.0/24",` + b + `}]`
	}
	for _, c := range []struct{ releases, file, flags, want string }{
		{older, table("Is a pool", "True", "False"), "", both},
		{older, table("CGNAT", "yes", "no"), "", both},
		{older, table("DHCP enabled", "1", "0"), "", both},
		{older, table("estado", "BA", "PE"), "", both},
		{older, table("go live", "2021-05-01", "2022-06-01"), "", both},
		{older, table("subscribers active", "0", "310"), "", both},
		{older, table("reserved", "1", "0"), "", both},
		{older, table("active", "0", "12"), "", both},
		{older, table("Action", "yes", "no"), "", both},
		{older, table("status", "ASSIGNED PA", "LEGACY"), "", both},
		{older, table("Billing status", "active", "overdue"), "", both},
		{older, table("Migration status", "done", "planned"), "", both},
		{older, "192.0.2.0/24,yes\n198.51.100.0/24,no\n", "", both},
		{older, list(`"anycast":true`, `"anycast":false`), "", both},
		{either, table("state", "ON", "BC"), "", both},
		{either, table("policy", "allow", "custom"), "", both},
		{either, "192.0.2.0/24,NO,,,\n198.51.100.0/24,SE,,,\n", "", both},
		{either, "128.0.0.0-255.255.255.255\n", "", "128.0.0.0/1"},
		{either, list(`"site":{"status":"planned"}`, `"peer":{"asn":"AS0"}`), "", both},
		{newer, table("status", "Active", "Planned"), "", first},
		{newer, table("Provisioning status", "active", "reserved"), "", first},
		{newer, table("Status of prefix", "", "retired"), "", first},
		{newer, table("phase", "live", "planned"), "", first},
		{newer, table("origin", "64496", "AS0"), "", first},
		{newer, table("Link status", "up", "down"), "--where 2!=testing", first},
		{newer, table("CGNAT", "yes", "no"), "--where CGNAT=yes,no", both},
		{newer, "192.0.2.0/24,active\n198.51.100.0/24,planned\n", "", first},
		{newer, "prefix,acl\n192.0.2.0/23,pass\n192.0.3.0/24,drop\n", "--where acl=pass", first},
		{newer, "prefix,exclude\n192.0.2.0/23,\n192.0.3.0/24,x\n", "--where exclude!=x", first},
		{newer, "kind,address,netmask\nnet,10.0.0.0,255.0.0.0\npool,192.0.2.0,192.0.2.9\npool,192.0.2.10,192.0.2.255\n", "--column 2,3 --where kind=pool", first},
		{newer, list(`"status":{"value":"active"}`, `"status":{"value":"reserved"}`), "", first},
		{newer, list(`"site":{"id":1,"name":"Lyon"}`, `"site":{"id":2,"name":"Nice"}`), "--where site=lyon", first},
		{newer, `{"pops":[{"name":"a","nets":[{"prefix":"192.0.2.0/24"}]},{"name":"b","nets":[{"prefix":"10.0.0.0/8"}]}]}`, "--column prefix --where name=a", first},
		{newer, `[{"prefix":"192.0.2.0/24","backup":{"prefix":"198.51.100.0/24"}}]`, "--column prefix", both},
		{newer, `[{"prefix":"192.0.0.0/16","status":"container","children":[{"prefix":"192.0.2.0/24","status":"active"}]}]`, "--column prefix", first},
		{newer, `{"allow":["192.0.2.0/23"],"deny":["192.0.3.0/24"]}`, "--column allow --column deny --where member!=deny", first},
		{newer, `[{"network":"192.0.2.0","prefix":24}]`, "--column network,prefix", first},
		{newer, `[{"network":"192.0.2.0","size":24}]`, "--column network,size", first},
		{newer, `[{"address":"192.0.2.9","netmask":"255.255.255.0"}]`, "--column address", "192.0.2.9/32"},
	} {
		importWith := func(program string) string {
			args := append(strings.Fields("import - --offer delivery_protocol=HTTPS"), strings.Fields(c.flags)...)
			cmd := exec.CommandContext(t.Context(), program, args...) //nolint:gosec // The arguments are the test's.
			var problems strings.Builder
			cmd.Stdin, cmd.Stderr = strings.NewReader(c.file), &problems
			out, err := cmd.Output()
			if err != nil {
				t.Errorf("%s on %q: %v: %s", program, c.file, err, &problems)
			}
			return string(out)
		}
		ours := importWith("fci")
		if ours != "" && fcitest.Meaning(t, ours) != "HTTPS: "+c.want {
			t.Errorf("%q gives %s, not %s", c.file, ours, c.want)
		}
		folder := os.Getenv("FCI_TEST_RELEASES")
		if folder == "" {
			continue
		}
		for release := range strings.FieldsSeq(c.releases) {
			if theirs := importWith(filepath.Join(folder, "fci-"+release)); theirs != ours {
				t.Errorf("%q gives %s, but gave %s in %s", c.file, ours, theirs, release)
			}
		}
	}
}
