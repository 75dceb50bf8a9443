package importer

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cdni-fci/fci/internal/notation"
)

var (
	prefixHeading = regexp.MustCompile(`(?i)prefix|cidr|network|subnet|block|range`)
	startHeading  = regexp.MustCompile(`(?i)start|first|from|begin|low|min`)
	endHeading    = regexp.MustCompile(`(?i)end|last|(^|[^a-z]|ip)to($|[^a-z]|ip)|stop|high|max`)
	maskHeading   = regexp.MustCompile(`(?i)mas[kq]|^(prefix|cidr)?[ _-]?(len|length|bits)$|^(prefix|cidr)$`)
	countHeading  = regexp.MustCompile(`(?i)^(value|count|hosts|addresses)$`)
	hostHeading   = regexp.MustCompile(`(?i)gateway|^gw$|dns|router|broadcast|next.?hop`)
	asnHeading    = regexp.MustCompile(`(?i)^(asn?|as[ _-]?(number|num|no)|autonomous[ _-]system([ _-]number)?)$`)
)

const noColumn = "it is not clear which column holds the addresses"

// guess returns the columns of a table to read, or nil for every cell. It stops
// wherever another reading is likely.
func (t table) guess() ([]pick, *notation.Fault) {
	masks := t.where(t.isMask)
	found := t.where(func(c int) bool {
		return t.mostly(c, isAddresses) && !slices.Contains(masks, c) && (!t.headed(c, hostHeading) || !t.mostly(c, isBare))
	})
	bare := slices.DeleteFunc(slices.Clone(found), func(c int) bool { return !t.mostly(c, isBare) })
	whole := slices.DeleteFunc(slices.Clone(found), func(c int) bool { return slices.Contains(bare, c) })
	switch {
	case len(found) == 0:
		return t.guessASNs()
	case len(found) == 1 && len(bare) == 1:
		return t.guessSize(bare[0], masks)
	case len(whole) == 0 && len(bare) == 2 && t.isRange(bare[0], bare[1]):
		return []pick{{bare[0], bare[1], "-"}}, nil
	case len(whole) == 0 && len(bare) == 2 && t.isRange(bare[1], bare[0]):
		return []pick{{bare[1], bare[0], "-"}}, nil
	case len(whole) == 1 && (len(bare) == 0 || t.headed(whole[0], prefixHeading)):
		return []pick{{column: whole[0]}}, nil // Any others are single hosts.
	case len(bare) == 0 && t.isOneLineOf(found):
		return nil, nil
	}
	return nil, t.unclear(noColumn)
}

// isOneLineOf reports whether t is just a list on one line. With more lines, a column
// could be each prefix's parent.
func (t table) isOneLineOf(columns []int) bool {
	return t.header.cells == nil && len(t.data) == 1 && len(columns) == len(t.where(func(c int) bool { return !t.isEmpty(c) }))
}

// guessASNs finds the column of AS numbers, unless they may be only the origins of
// addresses in a form that is not understood.
func (t table) guessASNs() ([]pick, *notation.Fault) {
	found := t.where(func(c int) bool { return t.headed(c, asnHeading) || t.mostly(c, looksLikeData) })
	rivals := t.where(func(c int) bool {
		return !slices.Contains(found, c) && (t.headed(c, addressHeading) || t.mostly(c, mentionsAddress.MatchString))
	})
	switch {
	case len(rivals) == 0 && len(found) == 1:
		return []pick{{column: found[0]}}, nil
	case len(found) > 0 && t.isOneLineOf(found):
		return nil, nil
	}
	return nil, t.unclear(noColumn)
}

// guessSize pairs a column of bare addresses with the mask that makes them networks.
func (t table) guessSize(column int, masks []int) ([]pick, *notation.Fault) {
	switch {
	case len(masks) == 0 && (!t.mostly(column, endsIn(0)) || len(t.where(func(c int) bool { return t.mostly(c, isNumber) })) == 0):
		return []pick{{column: column}}, nil
	case len(masks) == 0:
		return nil, t.unclear("the addresses look like the starts of networks, but it is not clear which column has their lengths")
	case t.headed(column, startHeading) && strings.HasPrefix(notation.Lower(t.header.cell(masks[0])), "len"):
		return nil, t.unclear("it is not clear whether the length is of a prefix, or a number of addresses")
	}
	first := pick{column, masks[0], "/"}
	for _, other := range masks[1:] {
		if slices.ContainsFunc(t.data, func(r row) bool { return !sameEntries(first.text(r), pick{column, other, "/"}.text(r)) }) {
			return nil, t.unclear("two columns give different masks")
		}
	}
	return []pick{first}, nil
}

func sameEntries(a, b string) bool {
	x, _ := parseEntries(a)
	y, _ := parseEntries(b)
	return slices.Equal(x, y)
}

// isRange asks for good evidence, since two addresses that are not the ends of a
// range would claim everything between them.
func (t table) isRange(start, end int) bool {
	if t.header.cells != nil {
		return t.headed(start, startHeading) && t.headed(end, endHeading)
	}
	return end == start+1 && t.mostly(start, endsIn(0)) && t.mostly(end, endsIn(3))
}

// endsIn tests the last two bits of an address, which show the ends of a block.
func endsIn(bits byte) func(string) bool {
	return func(cell string) bool { return address(tidy(cell)).As16()[15]&3 == bits }
}

func (t table) isMask(column int) bool {
	return t.mostly(column, func(cell string) bool {
		return strings.HasPrefix(cell, "255.") && isBare(cell) && holdsEntry("0.0.0.0/"+cell) ||
			isLength(cell) && (cell[0] == '/' || t.headed(column, maskHeading))
	})
}

func isBare(cell string) bool      { return address(tidy(cell)).IsValid() }
func isAddresses(cell string) bool { return looksLikeData(cell) && strings.ContainsAny(cell, ".:") }

func isLength(cell string) bool {
	n, err := strconv.Atoi(strings.TrimPrefix(cell, "/"))
	return err == nil && n <= 128
}
