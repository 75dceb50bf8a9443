package node

import (
	"slices"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/plan"
)

// Setup returns what a plan starts from, but for what is known of clients and content.
func (s *Snapshot) Setup() plan.Setup {
	offersRead := func(name string) *capabilities.Advertisement { return offersOf(s.guarded[name].Read) }
	setup := plan.Setup{Configuration: plan.ConfigurationOf(s.config, offersRead), Drained: s.drained, Measured: map[string]plan.Measured{}, Router: s.Router()}
	if i := slices.IndexFunc(s.config.Sources, func(c config.Source) bool { return c.IsArgument }); i >= 0 { // They come last.
		setup.Sources, setup.Others = setup.Sources[:i], setup.Sources[i:]
	}
	for _, status := range s.sources {
		if status.IsPushed {
			setup.Others = append(setup.Others, plan.Source{Name: status.Name, Offers: offersRead(status.Name)})
		}
		c := s.conditions[status.Name]
		setup.Measured[status.Name] = plan.Measured{Offers: offersOf(c.measured.Version), WithFigures: c.withFigures, Down: c.health.TargetIsDown, Kept: c.limits.Kept()}
	}
	return setup
}

func (c condition) withFigures(a capabilities.Advertisement) capabilities.Advertisement {
	return c.measured.Figures.Into(&source.Version{Admitted: []aggregate.Route{{Advertisement: a}}}).Offers
}

func offersOf(v *source.Version) *capabilities.Advertisement {
	if v == nil {
		return nil
	}
	return &v.Offers
}
