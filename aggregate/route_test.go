package aggregate_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/testing/golden"
)

// A grid is the model of an advertisement: a bit for each of two protocols in each
// of eight prefixes. It is a policy too, which lets those bits through.
type grid uint16

const everything = ^grid(0)

var protocols = [2]string{"HTTP", "HTTPS"}

func (g grid) clients(protocol int) footprint.Set {
	var b footprint.Builder
	for i := range 8 {
		if g>>(8*protocol+i)&1 == 1 {
			b.AddPrefix(netip.PrefixFrom(netip.AddrFrom4([4]byte{192, 0, 2, byte(32 * i)}), 27))
		}
	}
	return b.Set()
}

func (g grid) advertisement() capabilities.Advertisement {
	return g.through(capabilities.Advertisement{}, true)
}

// through returns the part of a that g lets through, or with all, the whole of g.
func (g grid) through(a capabilities.Advertisement, all bool) capabilities.Advertisement {
	var offers []capabilities.Offer
	for i, value := range protocols {
		clients := g.clients(i)
		if !all {
			clients = clients.Intersect(a.Footprint(capabilities.DeliveryProtocol, value))
		}
		offers = append(offers, capabilities.Offer{Name: capabilities.DeliveryProtocol, Value: value, Footprint: clients})
	}
	a, err := capabilities.New(offers...)
	if err != nil {
		panic(err)
	}
	return a
}

type transit struct {
	own  grid
	hops int
	says []aggregate.Route
}

// A link carries what from says to to. Like an update stream, it keeps order and
// may skip versions.
type link struct {
	from, to int
	policy   grid
	queue    [][]aggregate.Route
	held     []aggregate.Route
}

type network struct {
	nodes []*transit
	links []*link
	order *rand.Rand
}

func drawNetwork(t *rapid.T, policies, hopLimits bool) *network {
	n := &network{order: rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "delivery order"), 0))}
	size := rapid.IntRange(2, 7).Draw(t, "nodes")
	for range size {
		node := &transit{own: grid(rapid.Uint16().Draw(t, "own") & uint16(n.order.Uint32())), hops: 16}
		if hopLimits {
			node.hops = rapid.IntRange(1, 5).Draw(t, "hops")
		}
		n.nodes = append(n.nodes, node)
	}
	ring := rapid.IntRange(2, size).Draw(t, "ring") // Every graph has a cycle.
	for from := range size {
		for to := range size {
			if from == to || (from >= ring || to != (from+1)%ring) && !rapid.Bool().Draw(t, "linked") {
				continue
			}
			l := &link{from: from, to: to, policy: everything}
			if policies {
				l.policy = ^grid(n.order.Uint32() & n.order.Uint32())
			}
			n.links = append(n.links, l)
		}
	}
	for i := range n.nodes {
		n.rebuild(i)
	}
	return n
}

func sameRoutes(a, b []aggregate.Route) bool {
	return slices.EqualFunc(a, b, func(x, y aggregate.Route) bool {
		return slices.Equal(x.Path, y.Path) && x.HopLimit == y.HopLimit && x.Advertisement.Equal(y.Advertisement)
	})
}

// rebuild reports whether what node i says has changed.
func (n *network) rebuild(i int) bool {
	node := n.nodes[i]
	held := []aggregate.Route{{Advertisement: node.own.advertisement()}}
	for _, l := range n.links {
		if l.to == i {
			held = append(held, l.held...)
		}
	}
	n.order.Shuffle(len(held), reflect.Swapper(held))
	says := aggregate.Relay(fmt.Sprint(i), node.hops, held)
	if sameRoutes(says, node.says) {
		return false
	}
	node.says = says
	for _, l := range n.links {
		if l.from == i {
			l.queue = append(l.queue, says)
		}
	}
	return true
}

// deliver passes on one version over a random link, and reports whether any waited.
func (n *network) deliver() bool {
	waiting := slices.DeleteFunc(slices.Clone(n.links), func(l *link) bool { return len(l.queue) == 0 })
	if len(waiting) == 0 {
		return false
	}
	l := waiting[n.order.IntN(len(waiting))]
	skipped := n.order.IntN(len(l.queue))
	l.held = nil
	for _, r := range l.queue[skipped] {
		if r.UsableBy(fmt.Sprint(l.to), n.nodes[l.to].hops) {
			if l.policy != everything {
				r.Advertisement = l.policy.through(r.Advertisement, false)
			}
			l.held = append(l.held, r)
		}
	}
	l.queue = l.queue[skipped+1:]
	n.rebuild(l.to)
	return true
}

// truth floods each origin's bits, a hop at a time, with no notion of a path.
func (n *network) truth() []grid {
	all := make([]grid, len(n.nodes))
	for i, origin := range n.nodes {
		reached := make([]grid, len(n.nodes))
		reached[i] = origin.own
		for hop := 1; hop <= origin.hops; hop++ {
			before := slices.Clone(reached)
			for _, l := range n.links {
				if hop <= n.nodes[l.to].hops {
					reached[l.to] |= before[l.from] & l.policy
				}
			}
		}
		for j := range all {
			all[j] |= reached[j]
		}
	}
	return all
}

// converge requires that the network falls silent, and then says exactly the truth.
func (n *network) converge(t *rapid.T) {
	for deliveries := 0; n.deliver(); deliveries++ {
		if deliveries > 20_000 {
			t.Fatal("the routes keep changing")
		}
	}
	for i, want := range n.truth() {
		if got := aggregate.Reach(n.nodes[i].says); !got.Equal(want.advertisement()) {
			t.Fatalf("node %d says\n%s\nwant\n%s", i, got.Encode(capabilities.Format{}).Body, want.advertisement().Encode(capabilities.Format{}).Body)
		}
		if n.rebuild(i) {
			t.Fatalf("node %d says something else with its sources in another order", i)
		}
	}
}

func onRandomGraphs(t *testing.T, property func(*rapid.T, *network)) {
	for name, with := range map[string][2]bool{"plain": {}, "policies": {true, false}, "hop limits": {false, true}, "both": {true, true}} {
		t.Run(name, func(t *testing.T) {
			golden.Check(t, func(t *rapid.T) { property(t, drawNetwork(t, with[0], with[1])) })
		})
	}
}

func TestRelayConvergesOnRandomGraphs(t *testing.T) {
	onRandomGraphs(t, func(t *rapid.T, n *network) { n.converge(t) })
}

func TestRelayWithdrawsCleanlyOnRandomGraphs(t *testing.T) {
	onRandomGraphs(t, func(t *rapid.T, n *network) {
		i := rapid.IntRange(0, len(n.nodes)-1).Draw(t, "origin")
		const prefix = 0x0101 // Only this origin offers it, so a ghost of it would show.
		for j, node := range n.nodes {
			if node.own &^= prefix; j == i {
				node.own |= prefix
			}
			n.rebuild(j)
		}
		if rapid.Bool().Draw(t, "settled first") {
			n.converge(t)
		} else {
			for range rapid.IntRange(0, 40).Draw(t, "deliveries") {
				n.deliver()
			}
		}
		for _, withdrawn := range []grid{prefix, everything} {
			n.nodes[i].own &^= withdrawn
			n.rebuild(i)
			n.converge(t)
		}
		cut := n.links[rapid.IntRange(0, len(n.links)-1).Draw(t, "dead link")]
		cut.policy, cut.held = 0, nil
		n.rebuild(cut.to)
		n.converge(t)
	})
}

func TestOnePeerCannotCrowdOutAnother(t *testing.T) {
	held := []aggregate.Route{{Path: []string{"honest", "x", "y", "origin"}, HopLimit: 16, Advertisement: grid(2).advertisement()}}
	for i := range 200 {
		held = append(held, aggregate.Route{Path: []string{"noisy", fmt.Sprint(i), "origin"}, HopLimit: 16, Advertisement: grid(1).advertisement()})
	}
	if got := aggregate.Relay("self", 16, held); len(got) != 2 || !aggregate.Reach(got).Equal(grid(3).advertisement()) {
		t.Errorf("relayed %v", got)
	}
}
