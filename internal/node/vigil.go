package node

import (
	"cmp"
	"time"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/diff"
	"github.com/cdni-fci/fci/internal/node/guard"
)

// suddenFor is how long a sudden change stays in the status, unless it is accepted.
const suddenFor = time.Hour

// A Hold is the gains of a source that wait for an operator.
type Hold struct {
	Reason  string       `json:"reason"`
	Changes diff.Changes `json:"changes"`
}

// A SuddenChange is one that looks like a mistake.
type SuddenChange struct {
	Time time.Time `json:"time"`
	What string    `json:"what"`
}

// A vigil is the guard's view of one source in one snapshot. It never changes.
type vigil struct {
	// What was judged.
	read     *holding
	limits   guard.Limits
	accepted *guard.Accepted

	extent guard.Extent // of the latest reading, even after that has expired
	served *holding
	hold   *Hold
	sudden *SuddenChange
}

// next returns the vigil after v, over a source that now has h.
func (v vigil) next(t *tracked, h *holding, accepted *guard.Accepted) vigil {
	limits := guard.Limits{Prefixes: t.reader.MaxPrefixes, Growth: float64(t.reader.MaxGrowth)}
	if h == v.read && limits == v.limits && accepted == v.accepted {
		return v
	}
	next := vigil{read: h, limits: limits, accepted: accepted, extent: v.extent, served: h, sudden: v.sudden}
	if h == nil {
		return next
	}
	isNew := v.read == nil || v.read.fingerprint != h.fingerprint
	if isNew {
		next.extent = guard.Measure(h.offers)
		if what := guard.Sudden(v.extent, next.extent); what != "" && v.extent != nil {
			next.sudden = &SuddenChange{time.Now().UTC(), what}
			t.log.Warn("source changed suddenly", "what", what)
		}
	}
	switch {
	case limits == guard.Limits{}:
	case h.isBaseline: // The operator's own word is never held, and is the first measure.
		next.accepted = cmp.Or(accepted, &guard.Accepted{Offers: h.offers, Reference: next.extent})
	case v.limits == guard.Limits{} && v.served != nil: // New limits take nothing out of service.
		next.accepted = &guard.Accepted{Offers: v.served.offers, Reference: v.extent}
		if accepted != nil {
			next.accepted.Reference = accepted.Reference
		}
		next.enforce(t, true)
	default:
		next.enforce(t, isNew || limits != v.limits)
	}
	if next.hold != nil && (v.hold == nil || v.hold.Reason != next.hold.Reason) {
		t.log.Warn("gains are held until they are accepted", "reason", next.hold.Reason)
	}
	return next
}

// enforce holds gains beyond the limits. Within them, offers that are new become the
// accepted ones; older ones do not, or replicas would undo each other's.
func (v *vigil) enforce(t *tracked, isNew bool) {
	accepted := *cmp.Or(v.accepted, new(guard.Accepted))
	reason := v.limits.Exceeded(accepted.Reference, v.extent)
	if reason == "" {
		if len(accepted.Reference) == 0 {
			accepted.Reference = v.extent
		}
		if accepted.Offers = v.read.offers; isNew && len(accepted.Reference) > 0 {
			v.accepted = &accepted
		}
		return
	}
	overlap := t.narrow(v.read, func(a capabilities.Advertisement) capabilities.Advertisement {
		return guard.Overlap(accepted.Offers, a)
	})
	if gains := diff.Between(overlap.offers, v.read.offers); len(gains) > 0 {
		v.served, v.hold = overlap, &Hold{reason, gains}
	}
}

// judge returns the vigils over sources that have these holdings.
func (n *Node) judge(sources []*tracked, holdings []*holding, before map[string]vigil) map[string]vigil {
	vigils := make(map[string]vigil, len(sources))
	for i, t := range sources {
		name := t.reader.Name
		n.mu.Lock()
		known := n.acceptances[name]
		n.mu.Unlock()
		v := before[name].next(t, holdings[i], known.Accepted)
		vigils[name] = v
		n.mu.Lock()
		if v.accepted != known.Accepted && n.acceptances[name].Accepted == known.Accepted {
			n.acceptances[name] = acceptance{Accepted: v.accepted, stored: known.stored, unsaved: true}
		}
		n.mu.Unlock()
	}
	return vigils
}
