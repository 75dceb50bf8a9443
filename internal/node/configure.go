package node

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node/source"
)

// Reconfigure puts c into service whole, or changes nothing. A source whose settings
// are the same goes on undisturbed. Calls must not overlap.
func (n *Node) Reconfigure(c config.Config, publish Publisher) error {
	if err := n.checkNames(c); err != nil {
		return err
	}
	started, err := n.configure(c, publish)
	if err == nil {
		n.rebuild()
		n.follow(started)
	}
	return err
}

// configure returns the sources that are new, read but not yet followed.
func (n *Node) configure(c config.Config, publish Publisher) (started []*tracked, err error) {
	n.mu.Lock()
	before, geoChanged := n.sources, !slices.Equal(n.config.Geo, c.Geo)
	n.mu.Unlock()
	sources := make([]*tracked, len(c.Sources))
	for i, s := range c.Sources {
		reader, old := readerOf(s, c), named(before, s.Name)
		if sources[i] = old; old == nil || !reflect.DeepEqual(old.reader, reader) {
			sources[i] = n.track(reader)
			if old != nil {
				sources[i].lists.Inherit(&old.lists)
			}
			started = append(started, sources[i])
		}
	}
	errs := make([]error, len(started))
	source.Each(len(started), func(i int) { errs[i] = started[i].prepare() })
	if err = errors.Join(errs...); err == nil && geoChanged {
		err = n.followGeo(c.Geo)
	}
	if err != nil {
		stopAll(started)
		return nil, err
	}
	for _, t := range started {
		t.inherit(named(before, t.reader.Name))
	}
	n.mu.Lock()
	n.config, n.sources, n.publish = c, sources, publish
	n.mu.Unlock()
	stopAll(slices.DeleteFunc(slices.Clone(before), func(t *tracked) bool { return slices.Contains(sources, t) }))
	return started, nil
}

func readerOf(s config.Source, c config.Config) source.Reader {
	if s.URL != "" {
		s.MaxStale = cmp.Or(s.MaxStale, c.MaxStale)
		// A healthy peer gets three chances to be heard before it counts as stale.
		s.Poll.Duration = min(cmp.Or(s.Poll, c.Poll).Duration, s.MaxStale.Duration/3)
	}
	// Neither the limits on requests nor a preference is a reason to read a source again.
	s.Preference = config.Preference{}
	s.Unnamed = false // Nor is writing out a default name.
	return source.Reader{Source: s, Limits: config.Limits{Document: c.Limits.Document, Nesting: c.Limits.Nesting, Hops: c.Limits.Hops}}
}

func (n *Node) track(reader source.Reader) *tracked {
	t := &tracked{node: n, reader: reader, log: n.log.With("source", reader.Name)}
	t.life, t.stop = context.WithCancel(n.life)
	return t
}

func (n *Node) follow(sources []*tracked) {
	for _, t := range sources {
		go t.follow(t.life)
	}
}

func stopAll(sources []*tracked) {
	for _, t := range sources {
		t.stop()
	}
}

// inherit takes over a peer's document, so that new settings leave no gap in its
// offers, and give its baseline no second life.
func (t *tracked) inherit(old *tracked) {
	if old == nil || old.origin() != t.origin() || t.reader.URL == "" {
		return
	}
	t.node.mu.Lock()
	last, state, confirmed, baseline := old.holding, old.state, old.confirmed, t.holding
	t.node.mu.Unlock()
	switch {
	case state == Pending:
		return
	case state == Baseline && baseline != nil && time.Since(confirmed) < t.reader.MaxStale.Duration:
		t.confirm(baseline, Baseline, confirmed)
		return
	case last != nil && last.stored != nil:
		if h, err := t.holdPeer(last.resource); err == nil {
			t.confirm(h, Stale, confirmed)
		}
	}
	t.endBaseline(confirmed)
}
