package metadata

import (
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// An endpoint is a host in one spelling, and perhaps a port.
type endpoint struct{ host, port string }

const maxHostName = 253

var (
	hostName = regexp.MustCompile(`^([a-z0-9_]([a-z0-9_-]{0,61}[a-z0-9])?\.)*[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?\.?$`)
	// A name that ends in a number is a mistyped address, and resolvers differ on which.
	endsInNumber = regexp.MustCompile(`(^|\.)[0-9]+\.?$`)

	defaultPorts = map[string]string{"http": "80", "https": "443"}
)

func parseEndpoint(text string) (e endpoint, ok bool) {
	bracketed := strings.HasPrefix(text, "[")
	var err error
	if e.host, e.port, err = net.SplitHostPort(text); err == nil {
		port, err := strconv.ParseUint(e.port, 10, 16)
		if err != nil {
			return e, false
		}
		e.port = strconv.FormatUint(port, 10)
	} else if e.host = text; bracketed && strings.HasSuffix(text, "]") {
		e.host = text[1 : len(text)-1]
	}
	if a, err := netip.ParseAddr(e.host); err == nil {
		return endpoint{a.String(), e.port}, a.Zone() == "" && (a.Is6() || !bracketed)
	}
	e.host = notation.Lower(e.host)
	return e, !bracketed && len(strings.TrimSuffix(e.host, ".")) <= maxHostName && hostName.MatchString(e.host) && !endsInNumber.MatchString(e.host)
}

// without drops the port that a scheme implies.
func (e endpoint) without(scheme string) endpoint {
	if e.port == defaultPorts[scheme] {
		e.port = ""
	}
	return e
}

func (r *reader) endpoint(v jsondoc.Value) endpoint {
	e, ok := parseEndpoint(r.trimmed(v))
	if !ok && v.Exists() { // It is not quoted, since a URL here may hold a password.
		v.Error("invalid-host", "this is not a host name or address with an optional port", "write one such as video.example or [2001:db8::1]:8443, and an international name in its xn-- form")
	}
	return e
}

func (e endpoint) String() string {
	return strings.TrimSuffix(net.JoinHostPort(e.host, e.port), ":")
}
