package router

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/sieve"
)

// A Share is a decision, and the part of some blocks that can be expected to get it.
type Share struct {
	Decision
	Part float64
}

// Shares is for maps, which cannot list every block. It appends to dst how the blocks of a prefix
// around a client are shared out, and returns that prefix. It appends nothing where the prefix
// would be one block or less.
func (p *Plan) Shares(dst []Share, c footprint.Client) ([]Share, netip.Prefix) {
	f, key, low := ipset.Key(c.Addr)
	terms, length := p.sieve.RowAround(f, key, low)
	around, _ := c.Addr.Unmap().Prefix(length) // The length is one of that family.
	if !around.IsValid() || length >= f.BlockLength() {
		return dst, around
	}
	choices := p.choices(make([]choice, 0, usualSources), terms, &c)
	slices.SortStableFunc(choices, func(a, b choice) int { return cmp.Compare(a.rank, b.rank) })
	if later := slices.IndexFunc(choices, func(other choice) bool { return other.rank != choices[0].rank }); later >= 0 {
		choices = choices[:later]
	}
	total := 0.0
	for _, choice := range choices {
		total += p.weightOf(choice)
	}
	for _, choice := range choices {
		share := Share{Part: p.weightOf(choice) / total}
		p.fill(&share.Decision, choice)
		dst = append(dst, share)
	}
	return dst, around
}

// weightOf counts a source without a weight as one, since it draws against no other.
func (p *Plan) weightOf(c choice) float64 { return float64(max(p.targets[c.target].source.Weight, 1)) }

// usualSources is how many choices fit on the stack.
const usualSources = 32

// choices appends each source that can take a client. The ranks have no score.
func (p *Plan) choices(dst []choice, addressTerms []int32, client *footprint.Client) []choice {
	var walk sieve.Walk
	walk.Start(p.sieve, addressTerms, p.globalTerms, client)
	for id := walk.Next(); id >= 0; {
		g := &p.grants[id]
		offered := g.offered
		for id = walk.Next(); id >= 0 && id <= g.lastTerm; id = walk.Next() {
			offered = offered.with(p.grants[id].offered)
		}
		if c := p.choiceOf(g.source, offered); c.rank != ineligible {
			dst = append(dst, c)
		}
	}
	return dst
}
