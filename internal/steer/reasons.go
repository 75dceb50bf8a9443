package steer

import (
	"context"
	"slices"

	"github.com/cdni-fci/fci/internal/content"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/router"
)

// reasons gives one for every source: the router's, with what it does not know.
func (s *Steering) reasons(ctx context.Context, p *plans, r *content.Request, route *Route) []router.Reason {
	reasons := p.dcdns.Explain(r.Client)
	for i := range reasons {
		// Whether a last resort could be used depends on the fallback.
		reasons[i].Eligible = slices.Contains(route.Order, reasons[i].Source)
	}
	if route.Source != "" {
		chosen := &reasons[0]
		if p.dcdns.Decide(r.Client).LastResort {
			chosen.Reason = "chosen, since no other is left, although " + chosen.Reason
		}
		if route.Caveat != "" {
			chosen.Reason += "; but the viewer listener refuses this host"
		}
	}
	for _, standing := range s.standings() {
		i := slices.IndexFunc(reasons, func(r router.Reason) bool { return r.Source == standing.Source })
		if i < 0 {
			reasons = append(reasons, router.Reason{Source: standing.Source, Reason: standing.Absence})
			continue
		}
		if !reasons[i].Eligible && standing.Held != nil && s.wouldTake(ctx, standing.Held, *r) {
			reasons[i].Reason = heldReason(standing.Source)
		}
		if standing.Remark != "" {
			reasons[i].Reason += "; " + standing.Remark
		}
	}
	return reasons
}

// wouldTake reports whether a source could take a viewer once its gains were accepted.
func (s *Steering) wouldTake(ctx context.Context, held *Held, r content.Request) bool {
	alone := New(s.settings, held.Router(), s.Knowledge)
	p, err := alone.prepare(ctx, &r)
	if err != nil || p.Refusal != "" {
		return false
	}
	d := p.dcdns.Decide(r.Client)
	return d.Source != "" && !d.LastResort
}

// hostCaveat says so if the viewer listener would not steer a request at all.
func (s *Steering) hostCaveat(r *content.Request) string {
	if r.Scheme == "" || s.settings.serves == nil || s.settings.serves(r.Name) {
		return ""
	}
	return "the viewer listener answers 421, since " + notation.Quote(r.Name) + " is not in viewers.hosts"
}
