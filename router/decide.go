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
	var terms []int32
	var scopeLength int
	if c.Addr.IsValid() {
		terms, scopeLength = p.sieve.RowAround(f, key, low)
	}
	var s selection
	if len(p.globalTerms) > 0 || p.usesAttributes {
		s = p.selectByClient(terms, &c, blockOf(f, key))
	} else {
		s = p.selectByAddress(terms, blockOf(f, key))
	}

	if s.best.rank != ineligible {
		p.fill(&d, s.best)
	}
	if s.drawn {
		scopeLength = max(scopeLength, f.BlockLength())
	}
	d.Scope, _ = c.Addr.Unmap().Prefix(scopeLength) // The length is one of that family.
	return d
}

// fill says in d where a choice leads.
func (p *Plan) fill(d *Decision, c choice) {
	target := &p.targets[c.target]
	d.Source = target.source.Name
	d.Target = target.to
	d.OverSoftLimit = c.rank.isOverSoftLimit()
}
