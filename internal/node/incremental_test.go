package node_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

// Each hop applies patches to what it holds, reads and writes remembered chunks, and makes its
// own patches from shared pieces. All of that must come to the bytes of a node that starts afresh.
func TestAfterEachChangeACascadeServesWhatAFreshNodeWould(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(3, 4))
	positions := map[int]bool{}
	for range 12_000 {
		positions[random.IntN(40_000)] = true
	}
	document := func() string {
		var v4, v6 []string
		for _, i := range slices.Sorted(maps.Keys(positions)) {
			if i%3 == 0 {
				v6 = append(v6, fmt.Sprintf("2001:db8:%x::/48", i))
			} else {
				v4 = append(v4, fmt.Sprintf("10.%d.%d.0/24", i/256, i%256))
			}
		}
		list := func(typ string, values []string) string {
			return `{"type":"` + typ + `","values":["` + strings.Join(values, `","`) + `"]}`
		}
		return `{"fcimap":[{"name":"delivery_protocol","values":["HTTP"],"footprint":[` + list("IPv4CIDR", v4) + "," + list("IPv6CIDR", v6) + `]},` +
			`{"name":"acquisition_protocol","values":["HTTP"],"footprint":[` + list("IPv4CIDR", v4[len(v4)/2:]) + `]}]}`
	}
	chain := []*fcitest.Node{fcitest.Start(t, "sources: [{file: a.json}]", map[string]string{"a.json": document()})}
	for i := range 2 {
		chain = append(chain, fcitest.Start(t, `{poll: 1h, max-stale: 3h, sources: [{url: "`+chain[i].PartnerURL+`/directory"}]}`, nil))
	}
	for _, changes := range []int{0, 1, 1, 1, 2, 5, 30, 1, 600, 1, 3000, 1} {
		for range changes {
			if i := random.IntN(40_000); positions[i] {
				delete(positions, i)
			} else {
				positions[i] = true
			}
		}
		chain[0].Write(t, "a.json", document())
		fresh, err := capabilities.Read([]byte(document()), capabilities.ReadOptions{Pedantic: true}) // A pedant reads one prefix at a time.
		if err != nil {
			t.Fatal(err)
		}
		for path, dialect := range map[string]capabilities.Dialect{"/fcimap": capabilities.FCIMap, "/cdnifci": capabilities.CDNI} {
			want := string(fresh.Advertisement.Encode(capabilities.Format{Dialect: dialect}).Body)
			fcitest.Eventually(t, true, func() bool { return fcitest.Get(t, chain[2].PartnerURL+path).Body == want })
		}
	}
}
