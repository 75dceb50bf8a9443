package node

import (
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/plan"
)

// Setup returns what a plan starts from, but for what is known of clients and content.
func (s *Snapshot) Setup() plan.Setup {
	offersRead := func(name string) *capabilities.Advertisement { return offersOf(s.guarded[name].Read) }
	setup := plan.Setup{
		Configuration: plan.ConfigurationOf(s.config, offersRead),
		Drained:       s.drained, Measured: map[string]plan.Measured{}, Router: s.Router(),
	}
	for _, status := range s.sources {
		if status.IsPushed {
			setup.Pushed = append(setup.Pushed, plan.Source{Name: status.Name, Offers: offersRead(status.Name)})
		}
		c := s.conditions[status.Name]
		setup.Measured[status.Name] = plan.Measured{Offers: offersOf(c.measured.Version), Down: c.health.TargetIsDown, Kept: c.limits.Kept()}
	}
	return setup
}

func offersOf(v *source.Version) *capabilities.Advertisement {
	if v == nil {
		return nil
	}
	return &v.Offers
}
