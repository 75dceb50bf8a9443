package plan

import (
	"fmt"
	"maps"
	"slices"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// A Change is made in the order of its fields.
type Change struct {
	// With takes the place of the configuration, as in a reload.
	With *Configuration `json:"with,omitzero"`
	// Add are sources to put after the configured ones.
	Add   []Source `json:"add,omitempty"`
	Drain []string `json:"drain,omitempty"`
}

// After returns s as it would be after a change.
func (s Setup) After(change Change) (Setup, error) {
	next := s
	next.Drained = map[string]bool{}
	maps.Copy(next.Drained, s.Drained)
	next.Measured = maps.Clone(s.Measured)
	if change.With != nil {
		next.Configuration = *change.With
		next.Sources = nil
		for _, source := range change.With.Sources {
			old, isKnown := s.find(source.Name)
			if source.Offers == nil && !isKnown {
				return s, fmt.Errorf("the new source %s could not be read", notation.Quote(source.Name))
			}
			next.replace(old, source)
		}
	}
	for _, source := range change.Add {
		if _, isTaken := next.find(source.Name); isTaken {
			return s, fmt.Errorf("there is a source %s already; to try other offers for it, plan with a new configuration", notation.Quote(source.Name))
		}
		next.Sources = append(slices.Clip(next.Sources), source)
		delete(next.Measured, source.Name)
	}
	for _, name := range change.Drain {
		if _, found := next.find(name); !found {
			return s, fmt.Errorf("there is no source %s to drain; %s", notation.Quote(name), notation.Sources(name, next.names()))
		}
		next.Drained[name] = true
	}
	return next, nil
}

// replace adds a source in place of an old one. What was measured of that stays, as far as it
// would be measured in the same way.
func (s *Setup) replace(old, source Source) {
	isSame := source.Offers == nil || source.offersTheSameAs(old)
	if isSame {
		source.Offers = old.Offers
	}
	s.Sources = append(s.Sources, source)
	if source.IsGuarded && !isSame {
		s.omissions = append(s.omissions, "the guard of "+notation.Quote(source.Name)+", which may hold its gains until they are accepted")
	}
	measured, isKnown := s.Measured[source.Name]
	if !isKnown {
		return
	}
	if source.Settings.Health != old.Settings.Health {
		measured.Down = nil
		s.omissions = append(s.omissions, "the new health check of "+notation.Quote(source.Name)+", which counts as up")
	}
	switch {
	case source.Settings.Usage != old.Settings.Usage:
		measured.Offers = source.Offers
		measured.Kept = nil
		s.omissions = append(s.omissions, "the new usage queries of "+notation.Quote(source.Name))
	case !isSame:
		measured.Offers = new(measured.WithFigures(*source.Offers))
	}
	s.Measured[source.Name] = measured
}

// offersTheSameAs goes by a peer's settings alone. It may have changed between two readings,
// and only a node knows which of its offers have come round in a loop.
func (s Source) offersTheSameAs(old Source) bool {
	return s.Settings.Reading == old.Settings.Reading && (s.IsPeer || old.Offers != nil && s.Offers.Equal(*old.Offers))
}
