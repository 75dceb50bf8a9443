package router

import (
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/sieve"
)

// A Reason says why a source was chosen for a client, or why not.
type Reason struct {
	Source string `json:"source"`
	// Eligible is set for the chosen source, and for those that could have been chosen.
	Eligible bool   `json:"eligible"`
	Reason   string `json:"reason"`
}

// Explain gives a reason for each source: the chosen one first, then the others in order of
// preference. It is much slower than [Plan.Decide], and meant for people.
func (p *Plan) Explain(client footprint.Client) []Reason {
	standings := make([]standing, len(p.candidates))
	for i, c := range p.candidates {
		standings[i] = c.base
	}
	var walk sieve.Walk
	walk.Start(p.sieve, p.sieve.Row(client.Addr), nil, &client)
	for id := walk.Next(); id >= 0; id = walk.Next() {
		g := p.grants[id]
		standings[g.source] = standings[g.source].with(g.standing)
	}

	d, reasons := p.Decide(client), []Reason{}
	chosen := slices.IndexFunc(p.candidates, func(c candidate) bool { return c.Name == d.Source })
	for i, s := range standings {
		c := &p.candidates[i]
		_, why := p.judge(c, s)
		r := Reason{Source: c.Name, Eligible: why == none}
		switch {
		case why != none:
			r.Reason = p.describe(why, c, s, client)
		case i == chosen && d.OverSoftLimit:
			r.Reason = "chosen, since no other is left, although " + c.strain(client, false)
		case i == chosen:
			r.Reason = "chosen"
		case s.flags&overSoftLimit != 0 && !d.OverSoftLimit:
			r.Reason = c.strain(client, false)
		case c.Weight > 0 && c.Priority == p.candidates[chosen].Priority:
			r.Reason = "the draw by weight gave this block of addresses to " + d.Source
		default:
			r.Reason = d.Source + " comes first"
		}
		if reasons = append(reasons, r); i == chosen {
			reasons = slices.Insert(reasons[:i], 0, r)
		}
	}
	return reasons
}

func (p *Plan) describe(why refusal, c *candidate, s standing, client footprint.Client) string {
	switch why {
	case byTerms:
		return c.refusal
	case byDelivery:
		if s.flags&delivers == 0 {
			return "it does not deliver to this client"
		}
		return "it does not deliver to this client by HTTPS"
	case byNeed:
		return "it does not offer this client " + c.needs[bits.TrailingZeros64(c.wanted&^s.met)].String()
	case byMode:
		return "its redirection modes for this client lack " + p.mode
	case byTarget:
		if s.way != noWay && p.ways[s.way].fault != nil {
			return p.ways[s.way].fault.Error()
		}
		if fault := p.ways[c.configured].fault; fault != nil {
			return fault.Error()
		}
		return "it has no " + strings.TrimSuffix(p.mode, "-I") + " target for this client and host, and no redirect is configured"
	case byProtocol:
		way, _ := p.judge(c, s)
		scheme, _, _ := strings.Cut(p.ways[way].to, ":")
		return "it does not deliver to this client by " + strings.ToUpper(scheme)
	default:
		return c.strain(client, true)
	}
}

// strain describes a hard or a soft limit that has been passed for a client.
func (d *dcdn) strain(client footprint.Client, hard bool) string {
	kind, figure := "soft", func(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }
	if hard {
		kind = "hard"
	}
	for _, s := range d.strains {
		if limit := s.Soft; s.isHard() == hard && s.footprint.Contains(client) {
			if hard {
				limit = s.Hard
			}
			return fmt.Sprintf("its %s is at %s, and its %s limit is %s", s.Type, figure(s.Current), kind, figure(limit))
		}
	}
	return "it has reached a " + kind + " limit" // The router was made by ByAddress.
}
