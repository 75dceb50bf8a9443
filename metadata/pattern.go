package metadata

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

const maxPattern = 2048

// A unit is one character of a path (a pchar or a slash), or a wildcard.
type unit int16

const (
	anyRun  unit = -1    // *
	anyChar unit = -2    // ?
	encoded unit = 0x100 // added to a byte that stays percent-encoded
)

// A pattern is the expression of RFC 8006 §4.1.5.
type pattern struct {
	text          string
	units         []unit
	caseSensitive bool
}

func compilePattern(text string, caseSensitive bool) (*pattern, error) {
	if len(text) > maxPattern {
		return nil, errors.New("the pattern is too long")
	}
	p := &pattern{text: text, caseSensitive: caseSensitive}
	for text != "" {
		u, size := nextUnit(text)
		switch text[0] {
		case '*':
			u = anyRun
		case '?':
			u = anyChar
		case '$':
			if len(text) == 1 || !strings.ContainsAny(text[1:2], "$*?") {
				return nil, errors.New("$ must be followed by $, * or ?")
			}
			u, _ = nextUnit(text[1:])
			size = 2
		}
		p.units, text = append(p.units, u), text[size:]
	}
	return p, nil
}

// nextUnit gives every spelling of a character one value (RFC 3986 §6.2.2), so that
// /%73ecret cannot slip past a pattern for /secret.
func nextUnit(text string) (u unit, size int) {
	c, size := text[0], 1
	if c == '%' && len(text) >= 3 {
		if n, err := strconv.ParseUint(text[1:3], 16, 8); err == nil {
			c, size = byte(n), 3
		}
	}
	unreserved := 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || strings.IndexByte("-._~", c) >= 0
	if unreserved || size == 1 && strings.IndexByte("/!$&'()*+,;=:@", c) >= 0 {
		return unit(c), size
	}
	return encoded + unit(c), size
}

func unitsOf(path string) []unit {
	var units []unit
	for path != "" {
		u, size := nextUnit(path)
		units, path = append(units, u), path[size:]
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

func (p *pattern) same(want, got unit) bool {
	if want == anyChar {
		return got != '/'
	}
	return want == got || !p.caseSensitive && want|0x20 == got|0x20 && 'a' <= got|0x20 && got|0x20 <= 'z'
}

// match reports whether p matches all of path, and returns what its wildcards took.
// Only the latest * is ever revisited, so the time is at most the product of the two
// lengths, whatever the pattern.
func (p *pattern) match(path []unit) (wild []unit, ok bool) {
	next, at := 0, 0
	star, starAt, starWild := -1, 0, 0
	for at < len(path) || next < len(p.units) {
		switch {
		case next < len(p.units) && p.units[next] == anyRun:
			star, starAt, starWild = next, at, len(wild)
			next++
		case next < len(p.units) && at < len(path) && p.same(p.units[next], path[at]):
			if p.units[next] == anyChar {
				wild = append(wild, path[at])
			}
			next, at = next+1, at+1
		case star >= 0 && starAt < len(path):
			wild = append(wild[:starWild], path[starAt])
			starAt, starWild = starAt+1, starWild+1
			next, at = star+1, starAt
		default:
			return nil, false
		}
	}
	return wild, true
}
