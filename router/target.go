package router

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A Redirect is where a source takes viewers, as its operator has said by other means
// than an advertisement. Either part may be empty.
type Redirect struct {
	// HTTP is a URL to put before the request's path, such as https://edge.example/cache/.
	// Without a scheme, it takes that of the request.
	HTTP string `json:"http"`
	// DNS is a name to answer with.
	DNS string `json:"dns"`
}

// Check returns what is wrong with r.
func (r Redirect) Check() error {
	_, err := r.target()
	return err
}

// target holds r to the rules of an advertised target, by making it one.
func (r Redirect) target() (capabilities.Target, error) {
	value := map[string]map[string]string{}
	if r.DNS != "" {
		value["dns-target"] = map[string]string{"host": r.DNS}
	}
	if r.HTTP != "" {
		scheme, rest, found := strings.Cut(r.HTTP, "://")
		if !found {
			scheme, rest = "", r.HTTP
		}
		if scheme = notation.Lower(scheme); found && notation.DefaultPort(scheme) == "" {
			return capabilities.Target{}, errors.New("the redirect is neither http nor https")
		}
		host, path, _ := strings.Cut(rest, "/")
		value["http-target"] = map[string]string{"scheme": scheme, "host": host, "path-prefix": "/" + path}
	}
	text, err := json.Marshal(value)
	if err != nil {
		return capabilities.Target{}, err
	}
	return usableTarget(capabilities.Offer{Name: capabilities.RedirectTarget, Value: string(text), Structured: true})
}

// maxPathPrefix bounds what a map repeats on every line. nginx refuses a whole map for one long value.
const maxPathPrefix = 512

// usableTarget returns the parts of o's target that can be used, and why any other cannot.
func usableTarget(o capabilities.Offer) (capabilities.Target, error) {
	t, fault := o.Target()
	if len(t.HTTP.PathPrefix) > maxPathPrefix {
		t.HTTP = capabilities.HTTPTarget{}
		fault = fmt.Errorf("the http-target cannot be used, because its path-prefix is longer than %d bytes", maxPathPrefix)
	}
	return t, fault
}

// A target is an advertised one, for some clients.
type target struct {
	capabilities.Target
	fault     error // why a part of it cannot be used
	footprint footprint.Set
	breadth   breadth
}

func targetsOf(a capabilities.Advertisement) (targets []target) {
	for _, o := range a.Granting(capabilities.RedirectTarget) {
		if o.Structured {
			t, fault := usableTarget(o)
			targets = append(targets, target{t, fault, o.Footprint, breadthOf(o.Footprint)})
		}
	}
	return targets
}

// A breadth orders footprints, so that one comes before any that holds it. It counts, in
// falling order of width: every client, countries, subdivisions, AS numbers, and addresses.
type breadth [6]float64

func breadthOf(s footprint.Set) (b breadth) {
	if s.IsGlobal() {
		return breadth{1}
	}
	for _, t := range s.Terms() {
		switch {
		case t.HasPrefixes():
			addresses := ipset.In(t)
			for _, f := range ipset.Families {
				count, _ := addresses.Count(f).Float64()
				b[4+f] += count / float64(t.Conditions())
			}
		case t.ASNs() != nil:
			b[3] += float64(len(t.ASNs())) / float64(t.Conditions())
		default:
			b[2] += float64(len(t.Subdivisions()))
			b[1] += float64(len(t.Countries()))
		}
	}
	return b
}

// A site is the host that viewers ask for, and how.
type site struct {
	scheme     string // empty for DNS
	name, port string
	keepScheme bool
}

func siteOf(c Content) (site, error) {
	name, port, ok := notation.Endpoint(c.Host)
	if !ok {
		return site{}, fmt.Errorf("%s is not a host name or address", notation.Quote(c.Host))
	}
	if c.Scheme != "" && notation.DefaultPort(c.Scheme) == "" {
		return site{}, fmt.Errorf("the scheme %s is neither http nor https", notation.Quote(c.Scheme))
	}
	return site{c.Scheme, strings.TrimSuffix(name, "."), cmp.Or(port, notation.DefaultPort(c.Scheme)), c.KeepScheme}, nil
}

// A fit says how closely a target names a site. The closest is the least.
type fit int

const (
	byNameAndPort fit = iota
	byName
	anyHost
	otherHosts
)

func (s site) fit(t capabilities.Target) fit {
	if len(t.Hosts) == 0 {
		return anyHost
	}
	best := otherHosts
	for _, host := range t.Hosts {
		switch name, port, _ := notation.Endpoint(host); {
		case name != s.name:
		case port != "" && port == s.port:
			return byNameAndPort
		case port == "" || s.scheme == "": // A name in DNS leads to all of its ports.
			best = byName
		}
	}
	return best
}

// A way is how a site's viewers get to a dCDN.
type way struct {
	to       string // as [Decision.Target]; empty if there is no way
	protocol flags  // that they then use
	source   string
	fault    error
}

// wayTo builds the start of a Location as RFC 8804 §2.5 says.
func (s site) wayTo(t capabilities.Target) way {
	if s.scheme == "" {
		return way{to: t.DNS}
	}
	if t.HTTP.Host == "" {
		return way{}
	}
	scheme := cmp.Or(t.HTTP.Scheme, s.scheme)
	if s.keepScheme && scheme != s.scheme {
		return way{fault: fmt.Errorf("its target is for %s, by which this content may not go", strings.ToUpper(scheme))}
	}
	to := scheme + "://" + t.HTTP.Host + strings.TrimSuffix(t.HTTP.PathPrefix, "/")
	if t.HTTP.IncludeHost && s.fit(t) == byNameAndPort {
		to += "/" + url.PathEscape(net.JoinHostPort(s.name, s.port))
	} else if t.HTTP.IncludeHost {
		to += "/" + s.name
	}
	return way{to: to, protocol: deliveryBy[scheme]}
}

var errLoop = errors.New("its target leads back to the host that the viewer asks for")

// isBehind reports whether a target would send viewers round to the site again.
func (s site) isBehind(t capabilities.Target) bool {
	if s.scheme == "" {
		return t.DNS == s.name
	}
	name, port, _ := notation.Endpoint(t.HTTP.Host)
	scheme := cmp.Or(t.HTTP.Scheme, s.scheme)
	return name == s.name && cmp.Or(port, notation.DefaultPort(scheme)) == s.port
}

// An option is a target that is for a site.
type option struct {
	*target
	way
	fit
}

// options returns the targets that are for the site, the most specific first.
func (s site) options(targets []target) (options []option) {
	for i := range targets {
		if t := &targets[i]; s.fit(t.Target) != otherHosts {
			w := s.wayTo(t.Target)
			if s.isBehind(t.Target) {
				w = way{fault: errLoop}
			}
			w.fault = cmp.Or(w.fault, t.fault)
			options = append(options, option{t, w, s.fit(t.Target)})
		}
	}
	slices.SortStableFunc(options, func(a, b option) int {
		// Of equals, one object may have the DNS target and another the HTTP one.
		return cmp.Or(cmp.Compare(a.fit, b.fit), slices.Compare(a.breadth[:], b.breadth[:]), min(len(b.to), 1)-min(len(a.to), 1))
	})
	return options
}
