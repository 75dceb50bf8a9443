package router

import (
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
)

// An exceededLimit is a capacity limit whose use is over the soft limit, or at the hard one.
type exceededLimit struct {
	capabilities.Limit
	footprint footprint.Set
}

func (l exceededLimit) isHard() bool { return l.Current >= l.Hard }

// appliesTo matches the hosts in a limit's scope as those of a target are matched.
func (l exceededLimit) appliesTo(host requestedHost) bool {
	return host.match(capabilities.Target{Hosts: l.Hosts()}) != noMatch
}

func exceededLimitsOf(a capabilities.Advertisement) (exceeded []exceededLimit) {
	for _, o := range a.Granting(capabilities.CapacityLimits) {
		for _, limit := range o.Limits() {
			l := exceededLimit{limit, o.Footprint}
			if l.isHard() || l.Current > l.Soft {
				exceeded = append(exceeded, l)
			}
		}
	}
	return exceeded
}
