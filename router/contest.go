package router

import (
	"math"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/sieve"
)

// A rank orders the sources that can take a client; the least wins. From the top it has
// whether the source is over a soft limit, its tier, and its draw.
type rank uint64

const (
	softRank  rank = 1 << 63
	tierShift      = 32
	noRank    rank = math.MaxUint64
)

// An entry is what a source's standing comes to, before the draw.
type entry struct {
	rank rank // noRank if it cannot take the client
	way  int32
}

func (p *Plan) entryOf(source int32, s standing) entry {
	c := &p.candidates[source]
	way, why := p.judge(c, s)
	switch {
	case why != none:
		return entry{rank: noRank}
	case s.flags&overSoftLimit != 0:
		return entry{c.tier | softRank, way}
	}
	return entry{c.tier, way}
}

// A contest finds the best source for one client. Sources enter in order of tier.
type contest struct {
	best entry
	// The finest block of any source that has entered, and whether a draw has taken place.
	block uint8
	drawn bool
}

// with returns the contest after a source has entered. It is small enough to be inlined,
// and so to stay in registers.
func (c contest) with(r rank, way int32, block uint8) contest {
	c.block = max(c.block, block)
	if (r^c.best.rank)>>tierShift == 0 {
		c.drawn = true
	}
	if r < c.best.rank {
		c.best.way = way
	}
	c.best.rank = min(c.best.rank, r)
	return c
}

// run holds the contest among the terms of an address.
func (p *Plan) run(row []int32, f ipset.Family, key uint64) contest {
	c := contest{best: entry{rank: noRank}}
	for i := 0; i < len(row) && p.grants[row[i]].tier <= c.best.rank; {
		g := &p.grants[row[i]]
		e := g.alone
		if i++; i < len(row) && row[i] <= g.lastTerm {
			s := g.standing
			for ; i < len(row) && row[i] <= g.lastTerm; i++ {
				s = s.with(p.grants[row[i]].standing)
			}
			e = p.entryOf(g.source, s)
		}
		if e.rank != noRank {
			c = c.with(e.rank|g.draw(f, key), e.way, g.length[f&1])
		}
	}
	return c
}

// runAll is run where more terms may hold than those of the address.
func (p *Plan) runAll(row []int32, client *footprint.Client, f ipset.Family, key uint64) contest {
	var walk sieve.Walk
	walk.Start(p.sieve, row, p.general, client)
	c := contest{best: entry{rank: noRank}}
	for id := walk.Next(); id >= 0 && p.grants[id].tier <= c.best.rank; {
		g := &p.grants[id]
		s := g.standing
		for id = walk.Next(); id >= 0 && id <= g.lastTerm; id = walk.Next() {
			s = s.with(p.grants[id].standing)
		}
		if e := p.entryOf(g.source, s); e.rank != noRank {
			c = c.with(e.rank|g.draw(f, key), e.way, g.length[f&1])
		}
	}
	return c
}
