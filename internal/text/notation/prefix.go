package notation

import (
	"net/netip"
	"regexp"
	"strings"
)

// RuleMapped names the warning that a prefix is IPv4-mapped.
const RuleMapped = "mapped-prefix"

var leadingZero = regexp.MustCompile(`(^|[./])0\d`)

// Prefix reads a CIDR or a bare address. It clears host bits and reads an
// IPv4-mapped prefix as IPv4, each with a warning.
func Prefix(text string) (netip.Prefix, *Fault) {
	text = strings.TrimSpace(text)
	if strings.Contains(text, "%") {
		return netip.Prefix{}, invalid("address-zone", text, "has a zone, which means nothing on another host", "remove the % and the zone")
	}
	p, err := parsePrefix(text)
	switch {
	case err != nil && !strings.Contains(text, ":") && leadingZero.MatchString(text):
		return p, invalid("invalid-prefix", text, "has a leading zero, which some programs read as octal", "remove the leading zeros")
	case err != nil:
		return p, invalid("invalid-prefix", text, "is not an IP prefix", "write a CIDR such as 192.0.2.0/24 or 2001:db8::/32")
	case p.Addr().Is4In6() && p.Bits() < 96:
		// Masking would turn a few IPv4 addresses into a vast IPv6 range.
		return netip.Prefix{}, invalid("invalid-prefix", text, "is IPv4-mapped but shorter than /96", "write the IPv4 prefix itself")
	case p.Addr().Is4In6():
		p = netip.PrefixFrom(p.Addr().Unmap(), p.Bits()-96).Masked()
		return p, doubtful(RuleMapped, text, "is IPv4-mapped and is read as "+p.String(), "list "+p.String()+" with the IPv4 prefixes")
	case p != p.Masked():
		p = p.Masked()
		return p, doubtful("host-bits", text, "has host bits set and is read as "+p.String(), "write "+p.String()+", or a longer prefix")
	}
	return p, nil
}

func parsePrefix(text string) (netip.Prefix, error) {
	if strings.Contains(text, "/") {
		return netip.ParsePrefix(text)
	}
	a, err := netip.ParseAddr(text)
	return netip.PrefixFrom(a, a.BitLen()), err
}

// CleanIPv4 reads an IPv4 CIDR that [Prefix] would accept without remark. It is
// the fast path for bulk lists: on false, ask Prefix.
func CleanIPv4(text []byte) (first, last uint32, ok bool) {
	const separators = ".../"
	var address uint64
	field, digits, done := uint64(0), 0, 0
	for _, c := range text {
		switch {
		case c-'0' <= 9 && digits < 3 && (digits == 0 || field > 0):
			field, digits = field*10+uint64(c-'0'), digits+1
		case done < len(separators) && c == separators[done] && digits > 0 && field <= 255:
			address, field, digits, done = address<<8|field, 0, 0, done+1
		default:
			return 0, 0, false
		}
	}
	if done < len(separators) || digits == 0 || field > 32 {
		return 0, 0, false
	}
	host := uint64(1)<<(32-field) - 1
	return uint32(address), uint32(address | host), address&host == 0
}
