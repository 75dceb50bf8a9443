package node

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/content"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/steer"
	"github.com/cdni-fci/fci/router"
)

// exampleHost stands for any host, where the viewer listener takes them all.
const exampleHost = "video.example"

// FirstSteered returns a host that viewers are steered for, and how: by https, http or dns. Both
// are empty if the node does not steer.
func (s *Snapshot) FirstSteered() (host, scheme string) {
	c := &s.config
	switch {
	case c.ViewerListen != "" && len(c.Viewers.Hosts) > 0:
		return strings.Replace(c.Viewers.Hosts[0], "*", "www", 1), "https"
	case len(c.Exports) > 0:
		return c.Exports[0].Host, cmp.Or(c.Exports[0].Audiences()[0].Scheme, "dns")
	case c.ViewerListen != "":
		return exampleHost, "https"
	}
	return "", ""
}

// steeredContents returns what the node's listener and exports ask of the router. Of the hosts
// that only a wildcard lets in, it has those that a target names.
func steeredContents(c *config.Config, target capabilities.Target) (all []router.Content) {
	if c.ViewerListen != "" {
		for _, listed := range slices.Concat(target.Hosts, c.Viewers.Hosts, []string{exampleHost}) {
			// A target that has the very name which is tried would count as a loop.
			u := content.NewURL("", strings.Replace(listed, "*", "any-such-host", 1), "")
			if c.Viewers.Serves(u.Name) {
				all = append(all, router.Content{Scheme: "https", Host: u.Host}, router.Content{Scheme: "http", Host: u.Host})
			}
		}
	}
	for _, e := range c.Exports {
		for _, a := range e.Audiences() {
			needs, _ := a.Needs.Parse() // They have been checked.
			all = append(all, router.Content{Scheme: a.Scheme, Host: a.Host, Zone: a.Zone, Needs: needs})
		}
	}
	return all
}

const noDelivery = "no-delivery"

// unfitness returns a word and a reason if a source can take none of the viewers that the node
// steers. It judges as if every offer were for every client, so that no footprint is blamed
// and its cost does not grow with the footprints.
func unfitness(c *config.Config, name string, offers capabilities.Advertisement) (word, reason string) {
	if c.ViewerListen == "" && len(c.Exports) == 0 {
		return "", ""
	}
	if len(offers.Granting(capabilities.DeliveryProtocol)) == 0 {
		return noDelivery, "it offers no delivery to anybody, as when a peer drains itself"
	}
	offers = offers.Select(func(o capabilities.Offer) bool { return o.Name != capabilities.CapacityLimits })
	offers = offers.MapFootprints(func(footprint.Set) footprint.Set { return footprint.Global() })
	if mayTakeAnybody(c, name, offers, true) {
		return "", ""
	}
	anyDelivery, _ := capabilities.New(capabilities.Offer{Name: capabilities.DeliveryProtocol, Value: capabilities.All, Footprint: footprint.Global()})
	if mayTakeAnybody(c, name, capabilities.Union(anyDelivery, offers.Select(isTarget)), false) {
		return "unsuited", "it lacks the delivery protocol, the redirection mode or one of the viewers.needs that viewers call for"
	}
	return "no-target", "it advertises no usable target for the hosts that are steered, and has no usable redirect configured"
}

func isTarget(o capabilities.Offer) bool { return o.Name == capabilities.RedirectTarget }

// mostTrials bounds the work that a peer can cause with many targets or hosts.
const mostTrials = 64

// mayTakeAnybody tries each advertised target by itself, since one would hide another, and then
// none. If there is too much to try, the source has the benefit of the doubt.
func mayTakeAnybody(c *config.Config, name string, offers capabilities.Advertisement, withNeeds bool) bool {
	common, _ := c.Viewers.Needs.Parse() // They have been checked.
	trials := 0
	for _, tried := range slices.Concat(offers.Granting(capabilities.RedirectTarget), []capabilities.Offer{{}}) {
		trial := offers.Select(func(o capabilities.Offer) bool { return !isTarget(o) || o.Value == tried.Value })
		r, _ := router.New(c.Steered([]aggregate.Source{{Name: name, Advertisement: trial}})...) // The redirect has been checked.

		target, _ := tried.Target() // The router passes over what cannot be used.
		for _, asked := range steeredContents(c, target) {
			asked.Needs = slices.Concat(common, asked.Needs)
			if !withNeeds {
				asked.Needs = nil
			}
			trials++
			if trials > mostTrials {
				return true
			}
			if p, err := r.Plan(asked); err == nil && p.Decide(footprint.Client{}).Source != "" {
				return true
			}
		}
	}
	return false
}

// whyFull gives a reason if hard limits for every host have been reached wherever a source delivers.
func whyFull(offers capabilities.Advertisement) (reason string) {
	var full []footprint.Set
	for _, l := range source.Limits(offers) {
		if why := steer.WhyClosed(l.Limit); why != "" {
			full = append(full, l.Footprint)
			reason = cmp.Or(reason, why)
		}
	}
	closed := footprint.Union(full...)
	isOpen := func(o capabilities.Offer) bool { return !closed.Covers(o.Footprint) }
	if slices.ContainsFunc(offers.Granting(capabilities.DeliveryProtocol), isOpen) {
		return ""
	}
	return reason
}
