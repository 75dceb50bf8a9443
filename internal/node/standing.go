package node

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/internal/lifecycle"
	"github.com/cdni-fci/fci/internal/node/shedding"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/steer"
	"github.com/cdni-fci/fci/router"
)

// A standing is how one source stands with viewers. The status and the reasons both come from it.
type standing struct {
	steer.Standing
	// words are what the summary says besides the source's state.
	words []string
}

// add notes one thing that is amiss. The first that keeps all viewers away is given as the reason.
func (s *standing) add(word, noViewers string) {
	s.words = append(s.words, word)
	s.NoViewers = cmp.Or(s.NoViewers, noViewers)
}

// summary takes the state, which may be ahead of the snapshot.
func (s standing) summary(state lifecycle.State) []string {
	if state == lifecycle.OK && len(s.words) > 0 {
		return s.words
	}
	return append([]string{string(state)}, s.words...)
}

// prepareStandings arranges for them to be found when they are first asked for.
func (s *Snapshot) prepareStandings() {
	s.standings = sync.OnceValue(func() map[string]standing {
		all := map[string]standing{}
		for _, status := range s.sources {
			all[status.Name] = s.standingOf(status)
		}
		return all
	})
	s.Standings = sync.OnceValue(func() (all []steer.Standing) {
		for _, status := range s.sources {
			all = append(all, s.standings()[status.Name].Standing)
		}
		return all
	})
}

func (s *Snapshot) standingOf(of source.Status) standing {
	c, isHeld := s.conditions[of.Name], s.guarded[of.Name].Hold != nil
	st := standing{Standing: steer.Standing{Source: of.Name, Remark: c.remark()}}
	if s.drained[of.Name] {
		st.add("drained", "it is drained")
	}
	if c.measured.Version == nil {
		st.NoViewers = cmp.Or(st.NoViewers, whyUnread(of))
	}
	isRouted := st.NoViewers == ""
	if isHeld {
		st.add("held", "")
		st.Held = s.held(of.Name)
	}
	if c.health.IsDown() {
		st.add("down", s.whyDown())
	}
	if !isRouted || c.health.IsWithdrawn() {
		st.Absence = cmp.Or(st.NoViewers, "its first health check has not ended")
	}
	if c.hasLimit(shedding.AtLimit) {
		st.add(string(shedding.AtLimit), whyFull(c.measured.Offered()))
	}
	if c.hasLimit(shedding.Shedding) {
		st.add(string(shedding.Shedding), "")
	}
	if isRouted {
		s.noteUnfitness(&st)
	}
	return st
}

func whyUnread(of source.Status) string {
	if of.State == lifecycle.Expired {
		return "it has expired: its offers were last confirmed at " + of.Confirmed.UTC().Format(time.RFC3339)
	}
	return "it has not been read yet"
}

func (s *Snapshot) whyDown() string {
	if s.config.Viewers.Fallback == (router.Redirect{}) {
		return "it is down: its health checks fail (with no fallback, it stays the last resort)"
	}
	return "it is down: its health checks fail"
}

func (c condition) hasLimit(state shedding.State) bool {
	return slices.ContainsFunc(c.limits, func(l shedding.Limit) bool { return l.State == state })
}

// noteUnfitness adds what a source lacks for every viewer that the node steers, if anything.
func (s *Snapshot) noteUnfitness(st *standing) {
	word, reason := unfitness(&s.config, st.Source, s.conditions[st.Source].measured.Offers)
	if word == "" {
		return
	}
	if st.Held != nil {
		if lacking, _ := unfitness(&s.config, st.Source, s.guarded[st.Source].Read.Offers); lacking == "" {
			st.NoViewers = cmp.Or(st.NoViewers, "the offers that viewers need are held")
			return
		}
	}
	st.add(word, reason)
	if word == noDelivery { // The router would blame the client's address.
		st.Remark = reason
	}
}

// held compiles nothing until somebody asks about a client.
func (s *Snapshot) held(name string) *steer.Held {
	c := s.conditions[name]
	alone := sync.OnceValue(func() []aggregate.Source {
		return []aggregate.Source{{Name: name, Advertisement: c.measured.Figures.Into(s.guarded[name].Read).Offers}}
	})
	return &steer.Held{
		Table: sync.OnceValue(func() *aggregate.Table { return aggregate.NewTable(alone()...) }),
		Router: sync.OnceValue(func() *router.Router {
			r, _ := router.New(s.steered(alone())...) // The redirect has been checked.
			return r
		}),
	}
}
