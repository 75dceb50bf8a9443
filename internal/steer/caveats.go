package steer

import (
	"cmp"
	"slices"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/lookup"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/router"
)

// caveats has one for each candidate that why finds a reason against.
func caveats(candidates []aggregate.Candidate, why func(aggregate.Candidate) string) (all []lookup.Caveat) {
	for _, c := range candidates {
		if reason := why(c); reason != "" {
			all = append(all, lookup.Caveat{Source: c.Source, Reason: reason})
		}
	}
	return all
}

// whyNoViewer says what keeps the client from a candidate, whatever the content.
func (k *Knowledge) whyNoViewer(c aggregate.Candidate) string {
	for _, value := range c.CapacityLimits {
		offer := capabilities.Offer{Name: capabilities.CapacityLimits, Value: string(value), Structured: true}
		for _, l := range offer.Limits() {
			if why := WhyClosed(l); why != "" {
				return why
			}
		}
	}
	for _, standing := range k.standings() {
		if standing.Source == c.Source {
			return standing.NoViewers
		}
	}
	return ""
}

// whyNoViewer says what keeps the route's viewer from a candidate.
func (r *Route) whyNoViewer(c aggregate.Candidate) string {
	i := slices.IndexFunc(r.Reasons, func(reason router.Reason) bool { return reason.Source == c.Source })
	if i < 0 || r.Reasons[i].Eligible {
		return r.Caveat
	}
	return cmp.Or(r.Caveat, r.Reasons[i].Reason)
}

// WhyClosed gives a reason if l turns away the viewers of every host, within its footprint.
func WhyClosed(l capabilities.Limit) string {
	if l.Current < l.Hard || len(l.Hosts()) > 0 {
		return ""
	}
	return notation.LimitReached("hard", l.Type, l.Current, l.Hard)
}
