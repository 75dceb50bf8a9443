package metadata

import (
	"net"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// An endpoint is a host in one spelling, and perhaps a port.
type endpoint struct{ host, port string }

func parseEndpoint(text string) (e endpoint, ok bool) {
	e.host, e.port, ok = notation.Endpoint(text)
	return e, ok
}

// without drops the port that a scheme implies.
func (e endpoint) without(scheme string) endpoint {
	if e.port == notation.DefaultPort(scheme) {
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
