package node

import (
	"context"
	"slices"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/wire/fetch"
)

// A builder is what a publication depends on, besides the inputs and the view.
type builder struct {
	self    string
	hops    int
	drained bool
	geo     *geo.DB
}

func (b builder) content(inputs []input, view config.View) publish.Content {
	var held []aggregate.Route
	for _, in := range inputs {
		held = append(held, in.upstream...)
	}
	if b.drained {
		held = []aggregate.Route{{Advertisement: capabilities.Nothing()}}
		view.Footprint = nil // Cut to some clients, NONE of metadata would say something of them.
	}
	return publish.Content{Routes: aggregate.Relay(b.self, b.hops, source.Narrow(held, view.Apply)), Lists: view.Lists, Drained: b.drained, Geo: b.geo}
}

// publish gives s its publications. Partners with equal views share one, nothing of a view is
// worked out until it is asked for, and what has not changed is taken over with all its work.
func (s *Snapshot) publish(partners []config.Partner, previous *Snapshot) {
	b, inputs := s.builder, s.inputs
	if whole := b.content(inputs, config.View{}); previous.Whole != nil && previous.Whole.Content().Equal(whole) {
		s.Whole = previous.Whole
	} else {
		s.Whole = publish.New(whole)
	}
	s.views, s.viewsByKey = map[string]*publish.Publication{}, map[string]*publish.Publication{config.View{}.Key(): s.Whole}
	for _, p := range partners {
		key, seen := p.Key(), visible(inputs, p.View)
		if s.viewsByKey[key] == nil && b == previous.builder && slices.Equal(seen, visible(previous.inputs, p.View)) {
			s.viewsByKey[key] = previous.viewsByKey[key]
		}
		if s.viewsByKey[key] == nil {
			s.viewsByKey[key] = publish.NewView(s.Whole, func() publish.Content { return b.content(seen, p.View) })
		}
		s.views[p.Name] = s.viewsByKey[key]
	}
}

func visible(inputs []input, view config.View) []input {
	if view.Sources == nil {
		return inputs
	}
	return slices.DeleteFunc(slices.Clone(inputs), func(in input) bool { return !slices.Contains(view.Sources, in.name) })
}

func (s *Snapshot) losses(partners []config.Partner) []publish.Loss {
	losses, shared := slices.Clone(s.Whole.Losses()), map[publish.Loss]bool{}
	for _, l := range losses {
		shared[l] = true
	}
	for _, p := range partners {
		for _, l := range s.views[p.Name].Losses() {
			if !shared[l] {
				l.Partner = p.Name
				losses = append(losses, l)
			}
		}
	}
	return losses
}

// logLosses tells of new losses until ctx ends. Finding them means working out every view, so
// it waits for a change to have gone out, and takes at most a twentieth of the time.
func (n *Node) logLosses(ctx context.Context) {
	var known map[publish.Loss]bool
	for pause := settling; fetch.Sleep(ctx, pause); {
		began, s := time.Now(), n.Snapshot()
		current, logged := map[publish.Loss]bool{}, 0
		for _, l := range s.Losses() {
			if current[l] = true; !known[l] && logged < 20 { // The status lists them all.
				logged++
				n.log.Warn("a resource says less than is known", "resource", l.Resource, "partner", l.Partner, "capability", l.Capability, "rule", l.Rule, "detail", l.Message)
			}
		}
		known, pause = current, max(settling, 20*time.Since(began))
		select {
		case <-ctx.Done():
		case <-s.Replaced():
		}
	}
}

// settling is how long work that nobody waits for stands back after a change.
const settling = 200 * time.Millisecond
