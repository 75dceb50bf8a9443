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

// Unregistered is the warning for a protocol that is neither of those in RFC 8006.
func Unregistered(protocol string) *Fault {
	return doubtful("unregistered-protocol", protocol, "is not a protocol that RFC 8006 registers", "use http/1.1 or https/1.1, or agree on the name with your partners")
}
