package inventory_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/footprint"
)

// A column has a choice of headings, and a cell for the row of 10.N.0.0/24.
type column struct{ headings, cell string }

var (
	// Each of these says which addresses a row means.
	layouts = [][]column{
		{{"Prefix|CIDR|Customer subnet|Réseau", "10.N.0.0/24"}},
		{{"Range|Addresses", "10.N.0.0 - 10.N.0.255"}},
		{{"Start IP|first_ip|From|RangeStart|Network", "10.N.0.0"}, {"End IP|last_ip|To|RangeEnd|Broadcast", "10.N.0.255"}},
		{{"Network|Address|IP", "10.N.0.0"}, {"Mask|Netmask|Subnet mask", "255.255.255.0"}},
		{{"Network|Address|IP", "10.N.0.0"}, {"Prefix length|Bits|masklen", "24"}},
	}
	harmless = []column{
		{"Site|Customer|Description", "Lyon N"}, {"VLAN|Rack|Id", "N"}, {"Origin|ASN", "AS6450N"}, {"Updated|Last seen", "2026-01-1N"},
		{"Gateway|DNS|Next hop", "10.N.0.1"}, {"Country", "FR"}, {"Note", "spare"},
	}
	rivals = []column{
		{"Parent|Supernet|Parent network", "10.0.0.0/8"}, {"Admin IP|Endpoint|Frontend", "192.0.2.N"}, {"IPv6|IPv6 prefix", "2001:db8:N::/48"},
	}
)

// sheet returns a table, and the addresses of its rows. The cells of extra columns are often left open.
func sheet(random *rand.Rand, layout, extras []column) (string, footprint.Set) {
	oneOf := func(choices string) string {
		all := strings.Split(choices, "|")
		return all[random.IntN(len(all))]
	}
	separator, open, quote := oneOf(",|;|\t|, | ; "), oneOf("||n/a|-"), oneOf(`||"`)
	if len(separator) > 1 {
		quote = ""
	}
	all := slices.Concat(layout, extras)
	order := random.Perm(len(all))
	lines := []string{oneOf("||Address plan|Export of 18.12.2026\n|# generated")}
	var meant footprint.Builder
	for n := range 3 + random.IntN(6) {
		var cells []string
		for _, i := range order {
			cell := strings.ReplaceAll(all[i].cell, "N", fmt.Sprint(n))
			if n == 0 {
				cell = oneOf(all[i].headings)
			} else if i >= len(layout) && n != 2 && random.IntN(3) > 0 {
				cell = open
			}
			cells = append(cells, quote+cell+quote)
		}
		if lines = append(lines, strings.Join(cells, separator)); n > 0 {
			meant.AddPrefix(netip.MustParsePrefix(fmt.Sprintf("10.%d.0.0/24", n)))
		}
	}
	return strings.Join(lines, "\n") + "\n", meant.Set()
}

func TestGeneratedTablesAreReadExactlyOrRefused(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 0))
	for range 500 {
		var extras []column
		for _, i := range random.Perm(len(harmless))[:random.IntN(4)] {
			extras = append(extras, harmless[i])
		}
		layout := layouts[random.IntN(len(layouts))]
		text, meant := sheet(random, layout, extras)
		if r, _ := read(text, guessing); !r.Footprint.Equal(meant) || len(r.Problems) > 0 {
			t.Errorf("%q: %v with problems %q", text, r.Footprint, problems(r))
		}
		text, _ = sheet(random, layout, append(extras, rivals[random.IntN(len(rivals))]))
		if r, err := read(text, skipping); err == nil {
			t.Errorf("%q: %v from %s, though another column may be meant", text, r.Footprint, r.How)
		}
	}
}
