package node

import (
	"fmt"
	"slices"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node/guard"
)

// checkNames refuses a configuration in which a name that matters would slip from one
// source to another. Default names do that when a source is added or removed.
func (n *Node) checkNames(c config.Config) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	before := slices.Clone(n.config.Sources)
	for _, t := range n.all()[len(before):] {
		before = append(before, config.Source{Name: t.reader.Name}) // A pushed source has no place.
	}
	for _, s := range c.Sources {
		was := withName(before, s.Name)
		if was != nil && was.SamePlace(s) {
			continue
		}
		for _, old := range before {
			if old.SamePlace(s) && n.drained[old.Name] && !n.drained[s.Name] {
				return fmt.Errorf("the drained source %q would be in service as %q; keep its name, or undrain it first", old.Name, s.Name)
			}
			if old.SamePlace(s) && n.Snapshot().vigils[old.Name].hold != nil {
				return fmt.Errorf("the held gains of %q would be in service as %q; keep its name, or accept them first", old.Name, s.Name)
			}
			if user := n.userOf(old.Name, c); old.SamePlace(s) && old.Unnamed && s.Unnamed && user != "" {
				return fmt.Errorf("%s would be renamed from %q to %q, and %s refers to the old name; give the source a name", s.Location(), old.Name, s.Name, user)
			}
		}
		if user := n.userOf(s.Name, c); s.Unnamed && was != nil && user != "" && !isRelocation(*was, s, before, c.Sources) {
			return fmt.Errorf("the default name %q would move to %s, and %s refers to it; give the source a name", s.Name, s.Location(), user)
		}
	}
	return nil
}

// isRelocation reports whether was has only been edited into s, with no other source involved.
func isRelocation(was, s config.Source, before, after []config.Source) bool {
	namesakes := func(sources []config.Source) (n int) {
		for _, other := range sources {
			if other.Unnamed && other.DefaultName() == s.DefaultName() {
				n++
			}
		}
		return n
	}
	return namesakes(before) == namesakes(after) && !slices.ContainsFunc(before, s.SamePlace) && !slices.ContainsFunc(after, was.SamePlace)
}

func withName(sources []config.Source, name string) *config.Source {
	if i := slices.IndexFunc(sources, func(s config.Source) bool { return s.Name == name }); i >= 0 {
		return &sources[i]
	}
	return nil
}

// userOf says what would refer to a source's name under c, or returns "". The caller holds mu.
func (n *Node) userOf(name string, c config.Config) string {
	for _, p := range c.Partners {
		if slices.Contains(p.Sources, name) {
			return fmt.Sprintf("the partner %q", p.Name)
		}
	}
	if n.drained[name] {
		return "a drain"
	}
	if n.Snapshot().vigils[name].limits != (guard.Limits{}) {
		return "its guard"
	}
	return ""
}
