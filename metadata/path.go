package metadata

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A unit is one character of a path (a pchar or a slash), or a wildcard.
type unit int16

const (
	anyRun  unit = -1    // *
	anyChar unit = -2    // ?
	gap     unit = '|'   // which is in no path, unless encoded
	encoded unit = 0x100 // added to a byte that is percent-encoded
)

func (u unit) isWild() bool { return u == anyRun || u == anyChar }

// A path is one reading of a URL's path.
type path struct {
	units    []unit
	verbatim bool // not normalised, and so to be matched against patterns as they are written
}

// readings returns each way in which a dCDN or an origin may take a path, the normal one
// (RFC 3986 §6.2.2) first. RFC 8006 matches it as it is written, and many servers also
// decode and merge its slashes. Trusting one reading would let /%73ecret or //secret slip
// past a pattern for /secret.
func readings(text string) []path {
	written := unitsOf(text)
	decoded := textOf(normalised(written))
	normal := withoutDots(decoded)
	all := []path{{units: normal}, {units: written, verbatim: true}}
	loose := slashes.Replace(decoded)
	for strings.Contains(loose, "//") {
		loose = strings.ReplaceAll(loose, "//", "/")
	}
	if merged := withoutDots(loose); !slices.Equal(merged, normal) {
		all = append(all, path{units: merged})
	}
	return all
}

var slashes = strings.NewReplacer("%2F", "/", "%5C", "/")

func isUnreserved(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || strings.IndexByte("-._~", c) >= 0
}

// nextUnit takes a byte that cannot be in a path for its percent-encoding.
func nextUnit(text string) (u unit, size int) {
	c := text[0]
	if c == '%' && len(text) >= 3 {
		if n, err := strconv.ParseUint(text[1:3], 16, 8); err == nil {
			return encoded + unit(n), 3
		}
	}
	if isUnreserved(c) || strings.IndexByte("/!$&'()*+,;=:@", c) >= 0 {
		return unit(c), 1
	}
	return encoded + unit(c), 1
}

func unitsOf(text string) []unit {
	var units []unit
	for text != "" {
		u, size := nextUnit(text)
		units, text = append(units, u), text[size:]
	}
	return units
}

func textOf(units []unit) string {
	var text []byte
	for _, u := range units {
		if u >= encoded {
			text = fmt.Appendf(text, "%%%02X", int(u-encoded))
		} else {
			text = append(text, byte(u))
		}
	}
	return string(text)
}

// normalised decodes the characters that never needed encoding.
func normalised(units []unit) []unit {
	units = slices.Clone(units)
	for i, u := range units {
		if u >= encoded && isUnreserved(byte(u-encoded)) {
			units[i] -= encoded
		}
	}
	return units
}

// withoutDots removes dot segments, as a server would before it looks for the content.
func withoutDots(text string) []unit {
	var kept []string
	segments := strings.Split(strings.TrimPrefix(text, "/"), "/")
	for i, segment := range segments {
		if segment == ".." && len(kept) > 0 {
			kept = kept[:len(kept)-1]
		}
		if segment != "." && segment != ".." {
			kept = append(kept, segment)
		} else if i == len(segments)-1 {
			kept = append(kept, "")
		}
	}
	return unitsOf("/" + strings.Join(kept, "/"))
}
