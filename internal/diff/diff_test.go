package diff_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/internal/diff"
	"github.com/cdni-fci/fci/internal/testing/golden"
)

func TestEveryGainAndLossIsListed(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		before, after := golden.DrawDocument(t, 2), golden.DrawDocument(t, 2)
		if same := diff.Between(before.Advertisement(), slices.Concat(before, before).Advertisement()); len(same) > 0 {
			t.Fatalf("a document differs from itself:\n%s", same)
		}
		changes, clients := diff.Between(before.Advertisement(), after.Advertisement()), golden.SomeClients(t)
		for name, values := range golden.Values {
			for _, value := range values {
				for _, client := range clients {
					was, is := before.Offers(name, value, client), after.Offers(name, value, client)
					listed := func(c diff.Change) bool {
						side := map[bool]*diff.Clients{true: c.Gained, false: c.Lost}[is]
						return c.Capability == name && (c.Value == value || c.Value == "ALL") && side != nil && side.Footprint.Contains(client)
					}
					if was != is && !slices.ContainsFunc(changes, listed) {
						t.Fatalf("%s=%s changed for %+v, but:\n%s", name, value, client, changes)
					}
				}
			}
		}
	})
}
