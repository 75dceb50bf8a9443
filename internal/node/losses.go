package node

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/wire/fetch"
)

// prepareLosses arranges for losses to be found when they are first asked for.
func (s *Snapshot) prepareLosses(previous *Snapshot) {
	s.Losses = sync.OnceValue(s.publishedLosses)
	s.sourceLosses = map[*source.Version]func() []publish.Loss{}
	for _, status := range s.sources {
		v := status.Document
		if known := previous.sourceLosses[v]; known != nil && previous.geo == s.geo {
			s.sourceLosses[v] = known
		} else if v != nil {
			s.sourceLosses[v] = dialectLosses(v, s.geo)
		}
	}
}

func dialectLosses(v *source.Version, db *geo.DB) func() []publish.Loss {
	return sync.OnceValue(func() []publish.Loss { return publish.Losses(aggregate.Reach(v.Upstream), "", db) })
}

// lossesOf returns what the resources leave out of a source's version, which may be newer than s.
func (s *Snapshot) lossesOf(name string, v *source.Version) []publish.Loss {
	find := dialectLosses(v, s.geo)
	if read := s.guarded[name].Read; read != nil && read.Fingerprint == v.Fingerprint {
		find = s.sourceLosses[read]
	}
	losses := slices.Clone(find())
	for _, capability := range v.TooFar() {
		losses = append(losses, publish.Loss{Resource: publish.Paths, Loss: capabilities.Loss{
			Capability: capability, Rule: "hop-limit", Message: "some offers come through more nodes than limits.hops allows",
		}})
	}
	return losses
}

func (s *Snapshot) publishedLosses() []publish.Loss {
	losses := slices.Clone(s.Whole.Losses())
	shared := setOf(losses)
	for _, p := range s.config.Partners {
		for _, l := range s.views[p.Name].Losses() {
			if !shared[l] {
				l.Partner = p.Name
				losses = append(losses, l)
			}
		}
	}
	return losses
}

func setOf(losses []publish.Loss) map[publish.Loss]bool {
	set := make(map[publish.Loss]bool, len(losses))
	for _, l := range losses {
		set[l] = true
	}
	return set
}

// logLosses tells of new losses until ctx ends. Finding them means working out every view, so
// it waits for a change to have gone out, and takes at most a twentieth of the time.
func logLosses(ctx context.Context, current func() *Snapshot, log *slog.Logger) {
	const mostLogged = 20 // The status lists them all.
	var known map[publish.Loss]bool
	for pause := settling; fetch.Sleep(ctx, pause); {
		began, s := time.Now(), current()
		news := slices.DeleteFunc(slices.Clone(s.Losses()), func(l publish.Loss) bool { return known[l] })
		for _, l := range news[:min(len(news), mostLogged)] {
			log.Warn("a resource says less than is known", "resource", l.Resource, "partner", l.Partner, "capability", l.Capability, "rule", l.Rule, "detail", l.Message)
		}
		known = setOf(s.Losses())
		pause = max(settling, 20*time.Since(began))
		select {
		case <-ctx.Done():
		case <-s.Replaced():
		}
	}
}
