package inventory

import (
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// An entry is a prefix, a range or an AS number.
type entry struct {
	prefix      netip.Prefix
	first, last netip.Addr
	asn         uint32
}

func (e entry) isAS() bool { return !e.prefix.IsValid() && !e.first.IsValid() }

func isNumber(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func (e entry) addTo(b *footprint.Builder) {
	switch {
	case e.prefix.IsValid():
		b.AddPrefix(e.prefix)
	case e.first.IsValid():
		b.AddRange(e.first, e.last)
	default:
		b.AddASN(e.asn)
	}
}

var (
	// typography is what word processors and web pages put for plain characters.
	typography = strings.NewReplacer("–", "-", "—", "-", "−", "-", "\u200b", "", "\ufeff", "")
	comment    = regexp.MustCompile(`(#|(^|\s)(//|;)).*`)
	spaced     = regexp.MustCompile(`(?i)\s*([/-])\s*|\b(as)n?\s*`)
)

// tidy returns text without a comment, padding, or spaces inside an entry.
func tidy(text string) string {
	isPlain := strings.TrimLeft(strings.TrimPrefix(text, "AS"), "0123456789abcdefABCDEF.:/-") == ""
	if isPlain && !strings.HasPrefix(text, "//") { // Most entries are, and the patterns are slow.
		return text
	}
	text = comment.ReplaceAllString(typography.Replace(text), "")
	text = strings.Join(strings.FieldsFunc(text, unicode.IsSpace), " ")
	return spaced.ReplaceAllString(strings.Trim(text, `'"`), "$1$2")
}

// parseEntries reads a line or a cell. It may list several entries if each shows
// that it is whole; two bare addresses could as well be a range.
func parseEntries(text string) ([]entry, *notation.Fault) {
	if p, fault := notation.Prefix(text); fault == nil {
		return []entry{{prefix: p}}, nil
	}
	if _, remark, _ := strings.Cut(text, " ;"); startsWithAddress(strings.TrimSpace(remark)) && !strings.Contains(text[:len(text)-len(remark)], "#") {
		return nil, invalid(text, "may be two entries, or one and a comment", "put # before a remark, or a comma between entries")
	}
	words := strings.FieldsFunc(tidy(text), func(r rune) bool { return r == ' ' || r == ',' || r == ';' })
	if len(words) == 0 {
		return nil, invalid(text, "holds no address", "fill it in, or remove the row")
	}
	if len(words) == 2 && strings.HasPrefix(words[1], "255.") && !strings.ContainsAny(words[0]+words[1], "/-") {
		words = []string{words[0] + "/" + words[1]}
	}
	var entries []entry
	var doubt *notation.Fault
	for _, word := range words {
		e, fault := parseEntry(word)
		if len(words) > 1 && (fault.Fatal() || !strings.ContainsAny(word, "/-sS")) {
			return nil, invalid(text, "is not one prefix, range or AS number", "write a range as FIRST-LAST, and put # before a remark")
		}
		if fault.Fatal() {
			return nil, fault
		}
		if len(entries) > 0 && e.isAS() != entries[0].isAS() { // It is more likely the prefix's origin than an offer.
			return nil, invalid(text, "has both addresses and an AS number", "give each a line of its own, or put a comma between the columns")
		}
		if entries = append(entries, e); fault != nil {
			doubt = fault
		}
	}
	return entries, doubt
}

func parseEntry(word string) (e entry, fault *notation.Fault) {
	if first, last, isRange := strings.Cut(word, "-"); isRange {
		return parseRange(word, first, last)
	}
	if digits := strings.TrimPrefix(notation.Lower(word), "as"); strings.Trim(digits, "0123456789") == "" {
		e.asn, fault = notation.ASN(word)
		return e, fault
	}
	if !strings.ContainsAny(word, ".:/") {
		return e, invalid(word, "is not a prefix, range or AS number", "correct it, or put # before a remark")
	}
	if address, mask, _ := strings.Cut(word, "/"); strings.Contains(mask, ".") {
		ones, bits := net.IPMask(net.ParseIP(mask).To4()).Size()
		if bits == 0 || strings.Contains(address, ":") {
			return e, invalid(word, "has no valid netmask", "write one such as 255.255.255.0, or a length such as /24")
		}
		word = address + "/" + strconv.Itoa(ones)
	}
	e.prefix, fault = notation.Prefix(word)
	return e, fault
}

func parseRange(word, from, to string) (entry, *notation.Fault) {
	first, last := address(from), address(to)
	switch {
	case !first.IsValid() || !last.IsValid() || first.BitLen() != last.BitLen():
		return entry{}, invalid(word, "is not a range of addresses", "write two whole addresses of one family, such as 192.0.2.0-192.0.2.99")
	case last.Less(first):
		return entry{}, invalid(word, "ends before it starts", "put the lower address first")
	case strings.HasPrefix(to, "255.") && last != lastIPv4 && !isAboveUnicast(first):
		return entry{}, invalid(word, "ends in what looks like a netmask", "correct the mask, or write ADDRESS/MASK")
	}
	var doubt *notation.Fault
	next := first.AsSlice()
	next[0]++ // This is the size of a /8 further on, unless it wraps.
	if beyond, _ := netip.AddrFromSlice(next); first.Less(beyond) && !last.Less(beyond) {
		doubt = &notation.Fault{Rule: "wide-range", Message: notation.Quote(word) + " covers more than a /8", Fix: "check both ends, or write it as prefixes", Warning: true}
	}
	return entry{first: first, last: last}, doubt
}

var lastIPv4 = netip.MustParseAddr("255.255.255.255")

// isAboveUnicast is true of netmasks, and of no client.
func isAboveUnicast(a netip.Addr) bool { return a.Is4() && a.As4()[0] >= 224 }

// address returns the invalid address for anything but a bare one.
func address(text string) netip.Addr {
	a, _ := netip.ParseAddr(text)
	if a.Zone() != "" {
		return netip.Addr{}
	}
	return a.Unmap()
}

func invalid(text, problem, fix string) *notation.Fault {
	return &notation.Fault{Rule: "invalid-entry", Message: notation.Quote(text) + " " + problem, Fix: fix}
}
