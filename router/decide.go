package router

import (
	"net/netip"
	"strings"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
)

// A Decision says where a viewer goes.
type Decision struct {
	// Source is empty if no dCDN can take the viewer.
	Source string
	// Target is a Location up to the request's path or, for DNS, the name to answer with.
	Target string
	// Scope is a prefix around the client. Every address in it gets this decision, given the
	// same AS number and place. It is not valid for a client without an address.
	Scope netip.Prefix
	// OverSoftLimit is set if the source was chosen only because no other is left.
	OverSoftLimit bool
}

// Location returns where to redirect a request, given its path and query as they were sent.
func (d Decision) Location(pathAndQuery string) string {
	if !strings.HasPrefix(pathAndQuery, "/") {
		return d.Target + "/" + pathAndQuery
	}
	return d.Target + pathAndQuery
}

// Decide chooses the dCDN for a client. It takes no lock, and allocates nothing.
func (p *Plan) Decide(c footprint.Client) (d Decision) {
	f, key, low := ipset.Key(c.Addr)
	var row []int32
	var length int
	if c.Addr.IsValid() {
		row, length = p.sieve.RowAround(f, key, low)
	}
	var result contest
	if len(p.general) > 0 || p.usesAttributes {
		result = p.runAll(row, &c, f, key)
	} else {
		result = p.run(row, f, key)
	}

	if result.best.rank != noRank {
		w := &p.ways[result.best.way]
		d.Source, d.Target, d.OverSoftLimit = w.source, w.to, result.best.rank&softRank != 0
	}
	if result.drawn {
		length = max(length, int(result.block))
	}
	d.Scope, _ = c.Addr.Unmap().Prefix(length) // The length is one of that family.
	return d
}

// A refusal is the first reason why a source cannot take a client.
type refusal int

const (
	none refusal = iota
	byTerms
	byDelivery
	byNeed
	byMode
	byTarget
	byProtocol
	byCapacity
)

// judge returns the way to a source with some standing, or why it cannot be taken.
func (p *Plan) judge(c *candidate, s standing) (way int32, why refusal) {
	if way = s.way; way == noWay || p.ways[way].to == "" {
		way = c.configured
	}
	switch {
	case s.flags&barred != 0:
		why = byTerms
	case s.flags&p.protocol != p.protocol:
		why = byDelivery
	case s.met != c.wanted:
		why = byNeed
	case s.flags&(listsModes|hasMode) == listsModes:
		why = byMode
	case p.ways[way].to == "":
		why = byTarget
	case p.ways[way].protocol&^s.flags != 0:
		why = byProtocol
	case s.flags&atHardLimit != 0:
		why = byCapacity
	}
	return way, why
}
