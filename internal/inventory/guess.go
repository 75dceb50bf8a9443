package inventory

import (
	"regexp"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// mostReadings bounds the columns that are compared with each other.
const mostReadings = 16

const noColumn = "it is not clear which column holds the addresses"

// guess returns the columns of a table to read. Each column with
// addresses must belong to some reading, and all readings must agree: one of them could
// be each row's parent network.
func (t table) guess() ([]pick, *notation.Fault) {
	if t.integers {
		return t.guessIntegers()
	}
	if t.isGeofeed() {
		return picksOf(0), nil
	}
	masks := t.where(t.isMask)
	var blocks, bare []int
	for _, column := range t.where(t.hasAddresses) {
		switch {
		case slices.Contains(masks, column):
		case t.headed(column, hostHeading) && !t.some(column, hasLength):
		case t.some(column, isBlock) && !t.isEndOfRange(column):
			blocks = append(blocks, column)
		default:
			bare = append(bare, column)
		}
	}
	if t.rangeOf(bare) == nil {
		bare = slices.DeleteFunc(bare, func(c int) bool { return t.addsNothing(c, blocks, masks) })
	}
	switch {
	case len(blocks)+len(bare) == 0:
		return t.guessASNs()
	case len(blocks) > 1 && t.isOneLineOf(blocks):
		return picksOf(blocks...), nil
	case len(blocks)+len(masks) > mostReadings:
		return nil, t.unclear(noColumn)
	}
	readings, fault := t.readingsOfBare(bare, masks)
	if fault != nil {
		return nil, fault
	}
	for _, column := range blocks {
		if !t.some(column, isBare) || len(masks) == 0 {
			readings = slices.Insert(readings, 0, pick{column: column})
		}
		if t.some(column, isBare) || t.some(column, hasLength) {
			readings = append(readings, withMasks(column, masks)...)
		}
	}
	for _, other := range readings[1:] {
		if slices.ContainsFunc(t.data, func(r row) bool { return !meaning(readings[0].text(r)).Equal(meaning(other.text(r))) }) {
			return nil, t.unclear(t.nameOf(readings[0]) + " and " + t.nameOf(other) + " give different addresses")
		}
	}
	if isDenial(t.heading(readings[0].column)) {
		return nil, new(errDenial)
	}
	return readings[:1], nil
}

// addsNothing reports whether a column of bare addresses follows from the others: it has
// the broadcast address of each network, or the first address of each prefix.
func (t table) addsNothing(column int, blocks, masks []int) bool {
	return t.headed(column, broadcastHeading) && len(blocks)+len(masks) > 0 || len(blocks) == 1 &&
		!slices.ContainsFunc(t.data, func(r row) bool { return !strings.HasPrefix(r.cell(blocks[0]), r.cell(column)+"/") })
}

// readingsOfBare returns what columns of bare addresses can mean: a range, networks with
// their masks, or hosts.
func (t table) readingsOfBare(bare, masks []int) ([]pick, *notation.Fault) {
	if ends := t.rangeOf(bare); ends != nil || len(bare) == 0 {
		return ends, nil
	}
	column := bare[0]
	mayBeSize := func(c int) bool { return !t.hasAddresses(c) && t.mostly(c, startsWithNumber) }
	switch {
	case len(bare) > 1:
		return nil, t.unclear(noColumn)
	case len(masks) == 0 && t.mostly(column, endsIn(0)) && len(t.where(mayBeSize)) > 0:
		return nil, t.unclear("the addresses look like the starts of networks, but it is not clear which column has their lengths")
	case len(masks) == 0:
		return picksOf(column), nil
	case t.headed(column, startHeading) && !t.headed(column, plainHeading) && strings.HasPrefix(t.heading(masks[0]), "len"):
		return nil, t.unclear("it is not clear whether the length is of a prefix, or a number of addresses")
	}
	return withMasks(column, masks), nil
}

func withMasks(column int, masks []int) (picks []pick) {
	for _, mask := range masks {
		picks = append(picks, pick{column, mask, asMask})
	}
	return picks
}

// meaning is empty for text that cannot be read.
func meaning(text string) footprint.Set {
	var b footprint.Builder
	entries, _ := parseEntries(text)
	for _, e := range entries {
		e.addTo(&b)
	}
	return b.Set()
}

func (t table) isGeofeed() bool {
	return t.header.cells == nil && t.width <= 5 && len(t.data) > 0 && geofeedLine.MatchString(strings.Join(t.data[0].cells, ",")) &&
		len(t.where(t.hasAddresses)) == 1 && len(t.where(t.isMask)) == 0 && !t.some(3, isNumber)
}

// isOneLineOf reports whether t is just a list on one line.
func (t table) isOneLineOf(columns []int) bool {
	return t.header.cells == nil && len(t.data) == 1 && len(columns) == len(t.where(func(c int) bool { return !t.isEmpty(c) }))
}

// guessASNs finds the column of AS numbers, unless they may be only the origins of
// addresses in a form that is not understood.
func (t table) guessASNs() ([]pick, *notation.Fault) {
	found := t.where(func(c int) bool { return t.headed(c, asnHeading) || t.mostly(c, looksLikeData) && !t.hasAddresses(c) })
	rivals := t.where(func(c int) bool {
		return !slices.Contains(found, c) && (t.headed(c, addressHeading) || t.mostly(c, mentionsAddress.MatchString))
	})
	if len(rivals) == 0 && len(found) == 1 || len(found) > 0 && t.isOneLineOf(found) {
		return picksOf(found...), nil
	}
	return nil, t.unclear(noColumn)
}

// rangeOf returns the reading of two columns as a range, or nil. It asks for good evidence,
// since two addresses that are not the ends of a range would claim everything between them.
func (t table) rangeOf(bare []int) []pick {
	switch {
	case len(bare) != 2:
	case t.headed(bare[0], startHeading) && t.headed(bare[1], endHeading),
		t.header.cells == nil && bare[1] == bare[0]+1 && t.mostly(bare[0], endsIn(0)) && t.mostly(bare[1], endsIn(3)):
		return []pick{{bare[0], bare[1], asRange}}
	case t.headed(bare[1], startHeading) && t.headed(bare[0], endHeading):
		return []pick{{bare[1], bare[0], asRange}}
	}
	return nil
}

// endsIn tests the last two bits of an address, which show the ends of a block.
func endsIn(bits byte) func(string) bool {
	return func(cell string) bool { return address(tidy(cell)).As16()[15]&3 == bits }
}

// hasAddresses needs only one of them: the other cells may say "n/a".
func (t table) hasAddresses(column int) bool {
	return t.some(column, startsWithAddress) || t.mostly(column, isAddresses)
}

// isMask goes by the heading where the cells are in a form that is not understood, so
// that they fail and do not leave each network a single address.
func (t table) isMask(column int) bool {
	return t.headed(column, maskHeading) && !t.isEmpty(column) && !t.hasAddresses(column) || t.mostly(column, func(cell string) bool {
		mask, _, _ := strings.Cut(cell, " ")
		return isNetmask(mask) || cell[0] == '/' && isLength(mask)
	})
}

// isEndOfRange reports whether a column is one end, by its heading, and another is the other.
func (t table) isEndOfRange(column int) bool {
	isEnd := func(c int, heading *regexp.Regexp) bool { return t.headed(c, heading) && !t.headed(c, plainHeading) }
	hasOther := func(heading *regexp.Regexp) bool {
		return len(t.where(func(c int) bool { return isEnd(c, heading) && t.hasAddresses(c) })) > 0
	}
	return isEnd(column, startHeading) && hasOther(endHeading) || isEnd(column, endHeading) && hasOther(startHeading)
}
