package capabilities

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A Target is where a CDN wants viewers to be sent: a value of [RedirectTarget] (RFC 8804).
type Target struct {
	// Hosts are the upstream CDN's hosts that the target is for, in lower case and perhaps
	// with a port. With none, it is for all.
	Hosts []string
	// DNS is the name to answer with, or empty if there is none.
	DNS string
	// HTTP has no Host if there is none.
	HTTP HTTPTarget
}

// An HTTPTarget says how to build the Location of a redirect.
type HTTPTarget struct {
	Scheme      string // empty for that of the request
	Host        string // with any port
	PathPrefix  string // empty, or with a slash at each end
	IncludeHost bool   // the request's host goes after the prefix
}

// Target returns the redirect target that o holds. A part that cannot be used is left
// out, and the error says why; the rest is still good.
func (o Offer) Target() (Target, error) {
	if o.Name != RedirectTarget || !o.Structured {
		return Target{}, errors.New(notation.Quote(o.Name) + " is not a redirect target")
	}
	doc := jsondoc.Parse("", []byte(o.Value), jsondoc.Limits{MaxDepth: jsondoc.AnyDepth})
	t := readTarget(doc.Root())
	for _, p := range doc.Problems() {
		if p.Rule == "unusable-target" {
			return t, errors.New(p.Message)
		}
	}
	return t, nil
}

func checkTarget(value jsondoc.Value) { readTarget(value) }

func readTarget(value jsondoc.Value) (t Target) {
	defer value.Citing("RFC 8804 §2.3")()
	for v := range value.Loosely("redirecting-hosts").Elements() {
		host, ok := notation.Authority(v.Text())
		if t.Hosts = append(t.Hosts, host); !ok {
			v.Warn(jsondoc.RuleNonconforming, "this is not a host, so no request is for it", hostFix)
		}
	}
	// An empty one says that there is none.
	if dns := value.Loosely("dns-target"); dns.Kind() == jsondoc.Object && !dns.IsEmpty() {
		t.DNS = readDNSTarget(dns)
	}
	if http := value.Loosely("http-target"); http.Kind() == jsondoc.Object && !http.IsEmpty() {
		t.HTTP = readHTTPTarget(http)
	}
	return t
}

const hostFix = "write a name or address, such as edge.dcdn.example"

// targetHost does not quote a bad host, since a URL in its place may hold a password.
func targetHost(target jsondoc.Value, kind string) (string, bool) {
	v := target.Loosely("host")
	host, ok := notation.Authority(v.Text())
	if !v.Exists() {
		target.Warn("unusable-target", "the "+kind+" cannot be used, because it has no host", `add "host", or make it {} to say that there is none`)
	} else if !ok {
		v.Warn("unusable-target", "the "+kind+" cannot be used, because its host is not one", hostFix)
	}
	return host, ok
}

func readDNSTarget(target jsondoc.Value) string {
	defer target.Citing("RFC 8804 §2.4")()
	given, ok := targetHost(target, "dns-target")
	if !ok {
		return ""
	}
	host, port, _ := notation.Endpoint(given)
	if port != "" {
		target.Loosely("host").Warn(jsondoc.RuleNonconforming, "the port of a dns-target is ignored", "remove it")
	}
	return host
}

var (
	// plainPath leaves out the quote, $ and ; which a path may have, but which are
	// syntax in the files that routers load.
	plainPath  = regexp.MustCompile(`^(/([A-Za-z0-9._~!&()*+,=:@-]|%[0-9A-Fa-f]{2})+)*/?$`)
	dotSegment = regexp.MustCompile(`(?i)(/|%2f|%5c)(\.|%2e){1,2}(/|%2f|%5c|$)`)
)

func readHTTPTarget(target jsondoc.Value) HTTPTarget {
	defer target.Citing("RFC 8804 §2.5")()
	host, ok := targetHost(target, "http-target")
	at := target.Loosely("path-prefix")
	prefix := at.Text()
	switch {
	case !plainPath.MatchString(prefix) || dotSegment.MatchString(prefix):
		at.Warn("unusable-target", "the http-target cannot be used, because its path-prefix is not a plain path",
			`write one such as /cache/1/, with no "..", and percent-encode other characters`)
		return HTTPTarget{}
	case prefix != "" && !strings.HasSuffix(prefix, "/"):
		at.Warn(jsondoc.RuleNonconforming, "the path-prefix lacks its final slash, which fci adds", "write "+notation.Quote(prefix+"/"))
		prefix += "/"
	}
	if !ok {
		return HTTPTarget{}
	}
	return HTTPTarget{target.Loosely("scheme").Text(), host, prefix, target.Loosely("include-redirecting-host").Text() == "true"}
}

// withHosts is the filter's rule. A target that names no hosts is for every host.
func (g group) withHosts(wanted []wish) group {
	return g.keep(func(v string) bool {
		have := parseValue(v)
		hosts := readTarget(have).Hosts
		return slices.ContainsFunc(wanted, func(w wish) bool {
			rest := w.pattern
			rest.members = nil
			for _, member := range w.pattern.members {
				if !sameWord(member.name, "redirecting-hosts") {
					rest.members = append(rest.members, member)
				} else if hosts != nil && slices.ContainsFunc(member.elements, func(p pattern) bool { return !hasHost(hosts, p.text) }) {
					return false
				}
			}
			return rest.isIn(have)
		})
	})
}

func hasHost(hosts []string, text string) bool {
	host, _ := notation.Authority(text)
	return slices.Contains(hosts, host)
}
