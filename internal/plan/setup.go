// Package plan works out what a change would do to viewers, without making it.
package plan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/steer"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/text/selector"
	"github.com/cdni-fci/fci/router"
)

// A Setup is all that decides where viewers go: a configuration, and what a running node adds to it.
type Setup struct {
	Configuration
	Knowledge steer.Knowledge

	Pushed   []Source
	Drained  map[string]bool
	Measured map[string]Measured // by source
	// Router, if there is one, saves compiling footprints that it has already.
	Router *router.Router
}

// A Configuration is the part of one that bears on viewers, with its sources read.
type Configuration struct {
	Sources  []Source        `json:"sources"`
	Hosts    []string        `json:"hosts"`
	Needs    config.Needs    `json:"needs"`
	Fallback router.Redirect `json:"fallback"`
	// Geo and Metadata only say where the knowledge is from. Nothing is read from there.
	Geo      []string `json:"geo"`
	Metadata string   `json:"metadata"`
}

// ConfigurationOf returns c, with what each of its sources offers.
func ConfigurationOf(c config.Config, offersOf func(name string) *capabilities.Advertisement) Configuration {
	planned := Configuration{
		Hosts: c.Viewers.Hosts, Needs: c.Viewers.Needs, Fallback: c.Viewers.Fallback,
		Geo: c.Geo, Metadata: config.Source{File: c.Metadata.Source}.Location(),
	}
	for _, s := range c.Sources {
		planned.Sources = append(planned.Sources, Source{
			Name: s.Name, Agent: s.Agent, Offers: offersOf(s.Name),
			Priority: s.Priority, Weight: s.Weight, Redirect: s.Redirect, AllowDowngrade: s.AllowDowngrade,
		})
	}
	return planned
}

// A Source is one of a configuration, or one that was pushed.
type Source struct {
	Name           string          `json:"name"`
	Agent          string          `json:"agent,omitzero"`
	Priority       *uint16         `json:"priority,omitzero"`
	Weight         *uint16         `json:"weight,omitzero"`
	Redirect       router.Redirect `json:"redirect,omitzero"`
	AllowDowngrade bool            `json:"allow-downgrade,omitzero"`
	// Offers are those after its policy. They are nil if it could not be read.
	Offers *capabilities.Advertisement `json:"offers,omitzero"`
}

// Measured is what a running node knows of a source.
type Measured struct {
	// Offers have passed the guard, and have the latest figures in their limits.
	Offers *capabilities.Advertisement
	// Down and Kept are as in a [router.Source].
	Down func(target string) bool
	Kept func(capabilities.Limit) float64
}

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
			old, _ := s.find(source.Name)
			if source.Offers == nil && old.Name == "" {
				return s, fmt.Errorf("the new source %s could not be read", notation.Quote(source.Name))
			}
			source.Offers = cmp.Or(source.Offers, old.Offers)
			next.noteOffers(source, old.Offers)
			next.Sources = append(next.Sources, source)
		}
	}
	for _, source := range change.Add {
		if _, isTaken := next.find(source.Name); isTaken {
			return s, fmt.Errorf("there is a source %s already; to try other offers for it, plan with a new configuration", notation.Quote(source.Name))
		}
		next.noteOffers(source, nil)
		next.Sources = append(slices.Clip(next.Sources), source)
	}
	for _, name := range change.Drain {
		if _, found := next.find(name); !found {
			return s, fmt.Errorf("there is no source %s to drain; the sources are %s", notation.Quote(name), selector.Headings(next.names()).List())
		}
		next.Drained[name] = true
	}
	return next, nil
}

// noteOffers lets a source's offers stand as they are, unless the node has judged the same already.
func (s *Setup) noteOffers(source Source, old *capabilities.Advertisement) {
	isSame := source.Offers == old || source.Offers != nil && old != nil && source.Offers.Equal(*old)
	if measured, isKnown := s.Measured[source.Name]; isKnown && !isSame {
		measured.Offers = source.Offers
		s.Measured[source.Name] = measured
	}
}

// all returns the configured sources, and then the pushed ones that they do not hide.
func (s Setup) all() []Source {
	all := slices.Clip(s.Sources)
	for _, pushed := range s.Pushed {
		if !slices.ContainsFunc(s.Sources, func(c Source) bool { return c.Name == pushed.Name }) {
			all = append(all, pushed)
		}
	}
	return all
}

func (s Setup) names() (names []string) {
	for _, source := range s.all() {
		names = append(names, source.Name)
	}
	return names
}

func (s Setup) find(name string) (_ Source, found bool) {
	for _, source := range s.all() {
		if source.Name == name {
			return source, true
		}
	}
	return Source{}, false
}

func (s Setup) viewers() *config.Viewers {
	return &config.Viewers{Hosts: s.Hosts, Needs: s.Needs, Fallback: s.Fallback}
}

// compile replaces the router of s with its own, and returns its steering.
func (s *Setup) compile() (_ steer.Steering, err error) {
	var preferences config.Config
	var offering []aggregate.Source
	agents := map[string]string{}
	for _, source := range s.all() {
		agents[source.Name] = cmp.Or(source.Agent, source.Name)
		preference := config.Preference{Priority: source.Priority, Weight: source.Weight, Redirect: source.Redirect, AllowDowngrade: source.AllowDowngrade}
		preferences.Sources = append(preferences.Sources, config.Source{Name: source.Name, Preference: preference})
		offers := source.Offers
		if measured, isKnown := s.Measured[source.Name]; isKnown {
			offers = measured.Offers
		}
		if offers != nil && !s.Drained[source.Name] {
			offering = append(offering, aggregate.Source{Name: source.Name, Advertisement: *offers})
		}
	}
	steered := preferences.Steered(offering)
	for i := range steered {
		steered[i].Down = s.Measured[steered[i].Name].Down
		steered[i].Kept = s.Measured[steered[i].Name].Kept
	}
	if s.Router, err = cmp.Or(s.Router, new(router.Router)).With(steered...); err != nil {
		return steer.Steering{}, err
	}
	settings, err := steer.NewSettings(*s.viewers())
	known := s.Knowledge
	known.Domains = domains.Judge{Catalog: known.Domains.Catalog, Agents: agents}.WithCache()
	return steer.New(settings, s.Router, known), err
}
