package router_test

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/testing/golden"
	"github.com/cdni-fci/fci/router"
)

// fitness is the slow model of who can take a client: 0 for not at all, 1 over a soft limit, 2 freely.
func fitness(s router.Source, scheme string, c footprint.Client) int {
	holding := func(name string, values ...string) (texts []string) {
		for _, o := range s.Advertisement.Granting(name, values...) {
			if o.Footprint.Contains(c) {
				texts = append(texts, o.Value)
			}
		}
		return texts
	}
	targets, limits := strings.Join(holding(capabilities.RedirectTarget), ""), strings.Join(holding(capabilities.CapacityLimits), "")
	delivers, mode, hasTarget := holding("delivery_protocol", "HTTPS") != nil, "HTTP-I", targets != ""
	if scheme == "" { // The target for this very host has no name in DNS.
		delivers, mode, hasTarget = holding("delivery_protocol") != nil, "DNS-I", targets != "" && !strings.Contains(targets, "redirecting")
	}
	switch {
	case !delivers, !hasTarget && s.Redirect.DNS == "", strings.Contains(limits, `"current":9`):
		return 0
	case len(s.Advertisement.Granting("redirection_mode")) > 0 && holding("redirection_mode", mode) == nil:
		return 0
	case limits != "":
		return 1
	}
	return 2
}

func drawContent(t *rapid.T) router.Content {
	return router.Content{Scheme: rapid.SampledFrom([]string{"https", ""}).Draw(t, "scheme"), Host: "video.example"}
}

func TestTheChosenSourceIsAmongTheBest(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		sources, content := golden.DrawSources(t, 2), drawContent(t)
		p := plan(t, content, sources...)
		for _, c := range golden.SomeClients(t) {
			var best []string
			var top [3]int
			for _, s := range sources {
				switch rank := [3]int{fitness(s, content.Scheme, c), int(s.Priority), int(min(s.Weight, 1))}; {
				case rank[0] == 0:
				case slices.Compare(rank[:], top[:]) > 0:
					best, top = []string{s.Name}, rank
				case rank == top && s.Weight > 0:
					best = append(best, s.Name)
				}
			}
			if order := p.Order(nil, c); (order == nil) != (best == nil) || order != nil && order[0].Source != p.Decide(c).Source {
				t.Fatalf("%+v goes to %+v, and its order is %+v", c, p.Decide(c), order)
			}
			if d := p.Decide(c); (d.Source != "" || best != nil) && !slices.Contains(best, d.Source) || d.OverSoftLimit != (top[0] == 1) {
				t.Fatalf("%+v goes to %+v, and not to one of %v: %v", c, d, best, p.Explain(c))
			}
		}
	})
}

func TestEveryAddressInAScopeGetsItsDecision(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		p := plan(t, drawContent(t), golden.DrawSources(t, 2)...)
		clients := golden.SomeClients(t)
		for i := rapid.IntRange(0, 2).Draw(t, "first"); i < len(clients); i += 3 {
			c := clients[i]
			d := p.Decide(c)
			inside := golden.Edges(t, d.Scope)
			for j := 0; j < len(golden.Clients()); j += 20 { // Each address once.
				if a := golden.Clients()[j].Addr; d.Scope.Contains(a) {
					inside = append(inside, a)
				}
			}
			if !d.Scope.Contains(c.Addr) {
				t.Fatalf("%s is outside %s", c.Addr, d.Scope)
			}
			for _, c.Addr = range inside {
				if other := p.Decide(c); other.Source != d.Source || other.Target != d.Target {
					t.Fatalf("%+v, but %s gets %+v", d, c.Addr, other)
				}
			}
		}
	})
}

func TestALeavingSourceMovesOnlyItsOwnViewers(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		sources, content := golden.DrawSources(t, 1), drawContent(t)
		whole, _ := router.New(sources...)
		before, _ := whole.Plan(content)
		for i, gone := range sources {
			rest, _ := whole.With(slices.Delete(slices.Clone(sources), i, i+1)...)
			after, _ := rest.Plan(content)
			for _, c := range golden.SomeClients(t) {
				if was, is := before.Decide(c).Source, after.Decide(c).Source; was != gone.Name && is != was || is == gone.Name {
					t.Fatalf("without %s, %+v moves from %q to %q", gone.Name, c, was, is)
				}
			}
		}
	})
}

func TestWithIsTheSameAsNew(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		sources, content := golden.DrawSources(t, 2), drawContent(t)
		old, _ := router.New(sources...)
		for i, s := range sources { // The footprints stay, and the load changes.
			offers := slices.Collect(s.Advertisement.Offers())
			for j := range offers {
				offers[j].Value = strings.Replace(offers[j].Value, `"current":9`, `"current":1`, 1)
			}
			sources[i].Advertisement, _ = capabilities.New(offers...)
			sources[i].Priority = rapid.Uint32Range(0, 1).Draw(t, "priority")
		}
		next, _ := old.With(sources...)
		reused, _ := next.Plan(content)
		fresh := plan(t, content, sources...)
		for _, c := range golden.SomeClients(t) {
			if reused.Decide(c) != fresh.Decide(c) {
				t.Fatalf("%+v gets %+v, not %+v", c, reused.Decide(c), fresh.Decide(c))
			}
		}
	})
}
