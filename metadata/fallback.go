package metadata

import (
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

func (c checker) fallbackTarget(v jsondoc.Value) {
	c.object(v, []string{"host"}, "scheme")
	scheme := c.fallbackScheme(v.Member("scheme"))
	host := v.Member("host")
	if !c.is(host, jsondoc.String) {
		return
	}
	target, ok := parseEndpoint(host.Text())
	if !ok {
		c.warn(host, "this is not a host name or address with an optional port", "write one such as fallback.example or [2001:db8::1]:8443")
	} else if target.without(scheme) == c.reader.host.without(scheme) {
		loop := checker{c.reader, "RFC 8804 §3"}
		loop.warn(host, "the fallback is the host that viewers were redirected from, so they may loop", "name a host that serves them and does not redirect")
	}
}

// fallbackScheme returns "" if the viewer's own scheme is kept.
func (c checker) fallbackScheme(v jsondoc.Value) string {
	if !c.is(v, jsondoc.String) {
		return ""
	}
	scheme := notation.Lower(v.Text())
	if scheme != "" && scheme != "http" && scheme != "https" {
		c.warn(v, "the scheme is neither http nor https", "write one of them, or leave it out to keep the viewer's")
	}
	return scheme
}
