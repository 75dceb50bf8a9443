// Package plan works out what a change would do to viewers, without making it.
package plan

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/content"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/steer"
	"github.com/cdni-fci/fci/router"
)

// A Setup is all that decides where viewers go: a configuration, and what a running node adds to it.
type Setup struct {
	Configuration
	Knowledge steer.Knowledge

	// Others are the sources that a reload leaves alone: those of the command line, and pushed ones.
	Others   []Source
	Drained  map[string]bool
	Measured map[string]Measured // by source
	// Router, if there is one, saves compiling footprints that it has already.
	Router *router.Router

	omissions []string // of the change that led here
}

// Measured is what a running node knows of a source.
type Measured struct {
	// Offers have passed the guard, and have the latest figures in their limits.
	Offers *capabilities.Advertisement
	// WithFigures puts those figures into other offers.
	WithFigures func(capabilities.Advertisement) capabilities.Advertisement
	// Down and Kept are as in a [router.Source].
	Down func(target string) bool
	Kept func(capabilities.Limit) float64
}

// all returns the configured sources, and then the others that they do not hide.
func (s Setup) all() []Source {
	all := slices.Clip(s.Sources)
	for _, other := range s.Others {
		if !slices.ContainsFunc(s.Sources, func(c Source) bool { return c.Name == other.Name }) {
			all = append(all, other)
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

// audienceOf returns how the viewers of u are steered, if they are at all.
func (s Setup) audienceOf(u content.URL) (_ config.Audience, isServed bool) {
	for _, a := range s.Exported {
		if a.Scheme == u.Scheme && strings.EqualFold(a.Host, u.Host) {
			return a, true
		}
	}
	viewers := config.Viewers{Hosts: s.Hosts}
	return config.Audience{Scheme: u.Scheme, Host: u.Host}, u.Scheme == "" || viewers.Serves(u.Name)
}

// compile replaces the router of s with its own, and returns its steering for the host of u.
func (s *Setup) compile(u content.URL) (_ steer.Steering, err error) {
	audience, isServed := s.audienceOf(u)
	if !isServed {
		return steer.New(steer.Settings{}, new(router.Router), steer.Knowledge{}), nil
	}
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
	settings, err := steer.NewSettings(config.Viewers{Needs: s.Needs, Fallback: s.Fallback})
	if err != nil {
		return steer.Steering{}, err
	}
	known := s.Knowledge
	known.Domains = domains.Judge{Catalog: known.Domains.Catalog, Agents: agents}.WithCache()
	return steer.New(settings, s.Router, known).For(audience)
}
