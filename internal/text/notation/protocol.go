package notation

import (
	"slices"
	"strings"
)

// Protocol doubts a name that is more likely a slip than some other protocol.
func Protocol(text string) *Fault {
	name, registered := Upper(strings.TrimSpace(text)), []string{"HTTP", "HTTPS"}
	if strings.ContainsAny(name, ",;|") {
		return doubtful("unregistered-protocol", text, "is taken as one protocol", "give each as a value of its own")
	}
	if meant, near := Nearest(name, registered); near && !slices.Contains(registered, name) && strings.Trim(name, "HTPS") == "" && name[0] == 'H' {
		return doubtful("unregistered-protocol", text, "is not a known protocol", "write "+Quote(meant)+" if that was meant")
	}
	return nil
}

// Unregistered is the warning for a protocol that is neither of those in RFC 8006.
func Unregistered(protocol string) *Fault {
	return doubtful("unregistered-protocol", protocol, "is not a protocol that RFC 8006 registers", "use http/1.1 or https/1.1, or agree on the name with your partners")
}
