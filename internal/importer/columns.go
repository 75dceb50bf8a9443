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
	maskHeading   = regexp.MustCompile(`(?i)mask|^(prefix|cidr)?[ _-]?(len|length|bits)$|^(prefix|cidr)$`)
	asnHeading    = regexp.MustCompile(`(?i)^(asn?|as[ _-]?(number|num|no)|autonomous[ _-]system([ _-]number)?)$`)
)

// A pick is a column to read, alone or joined to a partner as a range or a prefix.
type pick struct {
	column, partner int
	joiner          string
}

func (p pick) text(r row) string {
	if p.joiner == "" || r.cell(p.column)+r.cell(p.partner) == "" {
		return r.cell(p.column)
	}
	return r.cell(p.column) + p.joiner + strings.TrimPrefix(r.cell(p.partner), "/")
}

// mostly reports whether test holds for at least half of a column's filled cells.
func (t table) mostly(column int, test func(string) bool) bool {
	yes, no := 0, 0
	for _, r := range t.data {
		if cell := r.cell(column); cell != "" && test(cell) {
			yes++
		} else if cell != "" {
			no++
		}
	}
	return yes > 0 && yes >= no
}

func (t table) isEmpty(column int) bool {
	return !slices.ContainsFunc(t.data, func(r row) bool { return r.cell(column) != "" })
}

// hasAddresses reports whether the picks hold addresses, and no heading announces AS numbers.
func (t table) hasAddresses(picks []pick) bool {
	if slices.ContainsFunc(picks, func(p pick) bool { return asnHeading.MatchString(t.header.cell(p.column)) }) {
		return false
	}
	return slices.ContainsFunc(t.data, func(r row) bool {
		return picks == nil && slices.ContainsFunc(r.cells, isAddresses) || slices.ContainsFunc(picks, func(p pick) bool { return isAddresses(r.cell(p.column)) })
	})
}

func (t table) where(test func(column int) bool) []int {
	var columns []int
	for column := range t.width {
		if test(column) {
			columns = append(columns, column)
		}
	}
	return columns
}

func isBare(cell string) bool      { return address(tidy(cell)).IsValid() }
func isAddresses(cell string) bool { return looksLikeData(cell) && strings.ContainsAny(cell, ".:") }

func isLength(cell string) bool {
	n, err := strconv.Atoi(strings.TrimPrefix(cell, "/"))
	return err == nil && n <= 128
}

func (t table) isMask(column int) bool {
	return t.mostly(column, func(cell string) bool {
		return strings.HasPrefix(cell, "255.") && isBare(cell) && holdsEntry("0.0.0.0/"+cell) ||
			isLength(cell) && (cell[0] == '/' || maskHeading.MatchString(t.header.cell(column)))
	})
}

// choose returns the columns to read. Nil stands for every cell.
func (t table) choose(asked []string, isList bool) ([]pick, *notation.Fault) {
	if len(asked) > 0 && !isList {
		return t.named(asked)
	}
	masks := t.where(t.isMask)
	found := t.where(func(c int) bool { return t.mostly(c, isAddresses) && !slices.Contains(masks, c) })
	bare := slices.DeleteFunc(slices.Clone(found), func(c int) bool { return !t.mostly(c, isBare) })
	whole := slices.DeleteFunc(slices.Clone(found), func(c int) bool { return slices.Contains(bare, c) })
	switch {
	case isList:
		return nil, nil
	case len(found) == 0:
		found = t.where(func(c int) bool { return asnHeading.MatchString(t.header.cell(c)) || t.mostly(c, looksLikeData) })
	case len(found) == 1 && len(bare) == 1 && len(masks) == 1:
		if startHeading.MatchString(t.header.cell(found[0])) && strings.HasPrefix(notation.Lower(t.header.cell(masks[0])), "len") {
			return nil, t.unclear("it is not clear whether the length is of a prefix, or a number of addresses")
		}
		return []pick{{found[0], masks[0], "/"}}, nil
	case len(whole) == 0 && len(bare) == 2 && t.isRange(bare[0], bare[1]):
		return []pick{{bare[0], bare[1], "-"}}, nil
	case len(whole) == 0 && len(bare) == 2 && t.isRange(bare[1], bare[0]):
		return []pick{{bare[1], bare[0], "-"}}, nil
	case len(whole) == 1 && prefixHeading.MatchString(t.header.cell(whole[0])):
		found = whole // The others are gateways and the like.
	}
	if t.header.cells == nil && len(t.data) == 1 && len(bare) == 0 && t.width > 1 && len(found) == len(t.where(func(c int) bool { return !t.isEmpty(c) })) {
		return nil, nil // It is a list on one line. With more, a column could be each prefix's parent.
	}
	if len(found) == 1 {
		return []pick{{column: found[0]}}, nil
	}
	return nil, t.unclear("it is not clear which column holds the addresses")
}

// isRange asks for good evidence, since two addresses that are not the ends of a
// range would claim everything between them.
func (t table) isRange(start, end int) bool {
	if t.header.cells != nil {
		return startHeading.MatchString(t.header.cell(start)) && endHeading.MatchString(t.header.cell(end))
	}
	aligned := func(bits byte) func(string) bool {
		return func(cell string) bool { return address(tidy(cell)).As16()[15]&3 == bits }
	}
	return end == start+1 && t.mostly(start, aligned(0)) && t.mostly(end, aligned(3))
}

func (t table) named(asked []string) ([]pick, *notation.Fault) {
	var picks []pick
	for _, choice := range asked {
		first, second, _ := strings.Cut(choice, ",")
		switch p := (pick{t.find(first), t.find(second), "-"}); {
		case t.find(choice) >= 0:
			picks = append(picks, pick{column: t.find(choice)})
		case p.column < 0 || p.partner < 0:
			return nil, t.unclear("there is no single column " + notation.Quote(choice))
		case t.isMask(p.partner) || t.mostly(p.partner, isLength):
			picks = append(picks, pick{p.column, p.partner, "/"})
		default:
			picks = append(picks, p)
		}
	}
	return picks, nil
}

// find returns the one column with this heading or number, or -1.
func (t table) find(choice string) int {
	choice = strings.TrimSpace(choice)
	matches := t.where(func(c int) bool { return choice != "" && strings.EqualFold(t.header.cell(c), choice) })
	if n, err := strconv.Atoi(choice); len(matches) == 0 && err == nil && n >= 1 && n <= t.width {
		return n - 1
	}
	if len(matches) != 1 {
		return -1
	}
	return matches[0]
}

func (t table) unclear(problem string) *notation.Fault {
	var names []string
	for column := range min(t.width, 20) {
		names = append(names, t.name(column))
	}
	return &notation.Fault{Rule: "ambiguous-column", Message: problem, Fix: "pass --column with one of " + strings.Join(names, ", ") + ", or with START,END"}
}
