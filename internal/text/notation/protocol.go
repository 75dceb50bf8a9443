package notation

import (
	"regexp"
	"strings"
)

// ProtocolName returns a protocol as the capabilities model spells it: in upper case,
// and with no version on the two that RFC 8006 registers. Open Caching has written
// those without the slash.
func ProtocolName(text string) string {
	name := Upper(strings.TrimSpace(text))
	for _, version := range []string{"/1.1", "1.1"} {
		if scheme := strings.TrimSuffix(name, version); IsHTTP(scheme) {
			return scheme
		}
	}
	return name
}

// IsHTTP reports whether a name from [ProtocolName] is one of the registered two.
func IsHTTP(name string) bool { return name == "HTTP" || name == "HTTPS" }

// HTTP2 is Open Caching's name for HTTP/2, as [ProtocolName] spells it.
const HTTP2 = "HTTP/2"

// LaterHTTPNames returns the names of HTTP/2 or of HTTP/3 if a name from [ProtocolName] is
// one of them, and otherwise nil. Open Caching writes both without an S, though they run over TLS.
func LaterHTTPNames(name string) []string {
	switch name {
	case HTTP2, "HTTPS/2":
		return []string{HTTP2, "HTTPS/2"}
	case "HTTP/3", "HTTPS/3":
		return []string{"HTTP/3", "HTTPS/3"}
	}
	return nil
}

var httpSlip = regexp.MustCompile(`^H[HTPS]{2,5}\W*(1\W?1)?$`)

// IsHTTPSlip reports whether text is probably HTTP or HTTPS, mistyped.
func IsHTTPSlip(text string) bool {
	name := ProtocolName(text)
	return !IsHTTP(name) && httpSlip.MatchString(name)
}

// Protocol doubts a name that is more likely a slip than some other protocol.
func Protocol(text string) *Fault {
	if strings.ContainsAny(text, ",;|") {
		return doubtful("unregistered-protocol", text, "is taken as one protocol", "give each as a value of its own")
	}
	if !IsHTTPSlip(text) {
		return nil
	}
	meant := "HTTP"
	if strings.ContainsAny(text, "Ss") {
		meant = "HTTPS"
	}
	return doubtful("unregistered-protocol", text, "is not a known protocol", "write "+Quote(meant)+" if that was meant")
}

// Unregistered doubts a protocol that neither RFC 8006 nor Open Caching has.
func Unregistered(protocol string) *Fault {
	if name := ProtocolName(protocol); IsHTTP(name) || LaterHTTPNames(name) != nil {
		return nil
	}
	return doubtful("unregistered-protocol", protocol, "is not a protocol that RFC 8006 registers", "use http/1.1 or https/1.1, or agree on the name with your partners")
}
