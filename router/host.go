package router

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A requestedHost is the host that viewers ask for, and how.
type requestedHost struct {
	scheme     string // empty for DNS
	name, port string
	keepScheme bool
	zone       string
}

func requestedHostOf(c Content) (requestedHost, error) {
	name, port, ok := notation.Endpoint(c.Host)
	if !ok {
		return requestedHost{}, fmt.Errorf("%s is not a host name or address", notation.Quote(c.Host))
	}
	if c.Scheme != "" && notation.DefaultPort(c.Scheme) == "" {
		return requestedHost{}, fmt.Errorf("the scheme %s is neither http nor https", notation.Quote(c.Scheme))
	}
	return requestedHost{
		scheme:     c.Scheme,
		name:       strings.TrimSuffix(name, "."),
		port:       cmp.Or(port, notation.DefaultPort(c.Scheme)),
		keepScheme: c.KeepScheme,
		zone:       strings.TrimSuffix(notation.Lower(c.Zone), "."),
	}, nil
}

// A hostMatch says how closely a target names the requested host. The closest is the least.
type hostMatch int

const (
	byNameAndPort hostMatch = iota
	byName
	anyHost
	noMatch
)

func (h requestedHost) match(t capabilities.Target) hostMatch {
	if len(t.Hosts) == 0 {
		return anyHost
	}
	best := noMatch
	for _, host := range t.Hosts {
		name, port, _ := notation.Endpoint(host)
		if name != h.name {
			continue
		}
		if port != "" && port == h.port {
			return byNameAndPort
		}
		if port == "" || h.scheme == "" { // A name in DNS leads to all of its ports.
			best = byName
		}
	}
	return best
}

// A redirectTarget is where the viewers of one host are sent.
type redirectTarget struct {
	to         string // as [Decision.Target]; empty if they cannot be sent
	delivery   flags  // that the source must then offer
	name       string // of the source, to spare each decision a look there
	source     *dcdn
	fault      error
	clients    *footprint.Set // nil for a configured target
	isDown     bool
	lastResort rank // the bits that make a choice of it [Decision.LastResort]
	// isPassedOver lets a less specific target take its place.
	isPassedOver bool
}

func (t *redirectTarget) isUp() bool { return t.to != "" && !t.isDown }

func (d *dcdn) isDown(target string) bool { return d.Down != nil && d.Down(target) }

// redirectTo builds the start of a Location as RFC 8804 §2.5 says.
func (h requestedHost) redirectTo(t capabilities.Target, d *dcdn) redirectTarget {
	if h.wouldLoop(t) {
		return redirectTarget{fault: errLoop}
	}
	if h.scheme == "" && h.zone != "" && strings.HasSuffix("."+t.DNS, "."+h.zone) {
		return redirectTarget{fault: fmt.Errorf("its target %s is in the zone %s", t.DNS, h.zone), isPassedOver: true}
	}
	if h.scheme == "" {
		return redirectTarget{to: t.DNS, isDown: t.DNS != "" && d.isDown(t.DNS)}
	}
	if t.HTTP.Host == "" {
		return redirectTarget{}
	}
	scheme := cmp.Or(t.HTTP.Scheme, h.scheme)
	if h.keepScheme && scheme != h.scheme {
		return redirectTarget{fault: fmt.Errorf("its target is for %s, by which this content may not go", strings.ToUpper(scheme))}
	}
	origin := scheme + "://" + t.HTTP.Host
	to := origin + strings.TrimSuffix(t.HTTP.PathPrefix, "/")
	if t.HTTP.IncludeHost && h.match(t) == byNameAndPort {
		to += "/" + url.PathEscape(net.JoinHostPort(h.name, h.port))
	} else if t.HTTP.IncludeHost {
		to += "/" + h.name
	}
	return redirectTarget{to: to, delivery: deliveryBy[scheme], isDown: d.isDown(origin)}
}

var (
	errLoop      = errors.New("its target leads back to the host that the viewer asks for")
	errDowngrade = errors.New("its target would send a viewer from HTTPS to plain HTTP")
)

// wouldLoop reports whether a target would send viewers back to h.
func (h requestedHost) wouldLoop(t capabilities.Target) bool {
	if h.scheme == "" {
		return t.DNS == h.name
	}
	name, port, _ := notation.Endpoint(t.HTTP.Host)
	scheme := cmp.Or(t.HTTP.Scheme, h.scheme)
	port = cmp.Or(port, notation.DefaultPort(scheme))
	return name == h.name && port == h.port
}

// A matchingTarget is an advertised target that is for the requested host.
type matchingTarget struct {
	*advertisedTarget
	match    hostMatch
	redirect redirectTarget
}

// matchingTargets returns the targets that a source advertises for h, the most specific first.
func (h requestedHost) matchingTargets(d *dcdn) (matching []matchingTarget) {
	for i := range d.advertised {
		t := &d.advertised[i]
		match := h.match(t.Target)
		if match == noMatch {
			continue
		}
		redirect := h.redirectTo(t.Target, d)
		if d.KeepHTTPS && h.scheme == "https" && t.HTTP.Scheme == "http" {
			redirect = redirectTarget{fault: errDowngrade, isPassedOver: true}
		}
		redirect.fault = cmp.Or(redirect.fault, t.fault)
		redirect.clients = &t.footprint
		matching = append(matching, matchingTarget{t, match, redirect})
	}
	slices.SortStableFunc(matching, func(a, b matchingTarget) int {
		return cmp.Or(
			falseFirst(a.redirect.isPassedOver, b.redirect.isPassedOver),
			cmp.Compare(a.match, b.match),
			a.size.compare(b.size),
			// Of equals, one object may have the DNS target and another the HTTP one.
			falseFirst(a.redirect.to == "", b.redirect.to == ""),
		)
	})
	return matching
}
