package aggregate_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
)

// budgets returns one limit for each footprint, which is a list with commas.
func budgets(t *testing.T, footprints []string) capabilities.Advertisement {
	t.Helper()
	var offers []capabilities.Offer
	for _, list := range footprints {
		clients, err := footprint.Parse(strings.Split(list, ",")...)
		if err != nil {
			t.Fatal(err)
		}
		offers = append(offers, capabilities.Offer{Name: capabilities.CapacityLimits, Value: `{"limits":[{"limit-type":"egress","maximum-hard":9}]}`, Footprint: clients})
	}
	a, err := capabilities.New(offers...)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestABudgetThatComesByTwoWaysCountsOnce(t *testing.T) {
	for _, c := range []struct{ near, far, want []string }{
		{[]string{"fr"}, []string{"de"}, []string{"de,fr"}},
		{[]string{"fr"}, []string{"de,fr"}, []string{"de,fr"}},
		{[]string{"fr"}, []string{"de", "fr"}, []string{"de", "fr"}},
		{[]string{"us-ny"}, []string{"de", "us"}, []string{"de", "us"}},
		{[]string{"de,fr"}, []string{"de,fr", "fr"}, []string{"de,fr", "fr"}},
	} {
		routes := []aggregate.Route{
			{Path: []string{"origin"}, Advertisement: budgets(t, c.near)},
			{Path: []string{"transit", "origin"}, Advertisement: budgets(t, c.far)},
		}
		for range 2 {
			if got := aggregate.Reach(routes); !got.Equal(budgets(t, c.want)) {
				t.Errorf("%v: got %v", c, slices.Collect(got.Offers()))
			}
			slices.Reverse(routes)
		}
	}
}
