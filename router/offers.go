package router

import "math"

// An offerSummary is what a source offers to a client, as far as it bears on one plan.
type offerSummary struct {
	needsMet needSet
	target   int32 // in Plan.targets: the most specific that is advertised, or noTarget
	shed     shedPart
	flags    flags
}

// noTarget comes after every index, so that any target is more specific.
const noTarget = math.MaxInt32

// with returns what is offered to a client for whom both s and other hold.
func (s offerSummary) with(other offerSummary) offerSummary {
	return offerSummary{
		needsMet: s.needsMet | other.needsMet,
		target:   min(s.target, other.target),
		shed:     max(s.shed, other.shed),
		flags:    s.flags | other.flags,
	}
}

// A needSet has bit i set for a candidate's needs[i].
type needSet uint64

const maxNeeds = 64

type flags uint8

const (
	delivers flags = 1 << iota // by any protocol
	deliversHTTP
	deliversHTTPS
	deliversToWeb // by HTTP or HTTPS, unless a need names another protocol
	hasMode       // the plan's
	atHardLimit
	refused // by its [Terms]
)

// has reports whether f has all of wanted.
func (f flags) has(wanted flags) bool { return f&wanted == wanted }

var deliveryBy = map[string]flags{"http": deliversHTTP, "https": deliversHTTPS}

// A rejection is the first reason why a source cannot take a client.
type rejection int

const (
	notRejected rejection = iota
	byTerms
	byDelivery
	byNeed
	byMode
	byTarget
	byProtocol
	byCapacity
)

// check returns the target for a client to whom a source offers this much, and any reason
// why the client cannot go there.
func (p *Plan) check(c *candidate, offered offerSummary) (target int32, why rejection) {
	target = offered.target
	configured := &p.targets[c.configuredTarget]
	if target == noTarget || p.targets[target].to == "" || p.targets[target].isDown && configured.to != "" && !configured.isDown {
		target = c.configuredTarget
	}
	switch {
	case offered.flags.has(refused):
		why = byTerms
	case !offered.flags.has(p.delivery):
		why = byDelivery
	case offered.needsMet != c.allNeeds:
		why = byNeed
	case !offered.flags.has(hasMode):
		why = byMode
	case p.targets[target].to == "":
		why = byTarget
	case !offered.flags.has(p.targets[target].delivery):
		why = byProtocol
	case offered.flags.has(atHardLimit):
		why = byCapacity
	}
	return target, why
}
