package inventory

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// A pick is a column to read, alone or joined to a partner as a range or a prefix.
type pick struct {
	column, partner int
	joiner          string
}

func (p pick) text(r row) string {
	cell, partner := r.cell(p.column), strings.TrimPrefix(r.cell(p.partner), "/")
	if p.joiner == "" || cell+partner == "" {
		return cell
	}
	// A prefix needs no mask. With one that contradicts it, the text is invalid.
	if base, _, found := strings.Cut(cell, "/"); found && p.joiner == "/" && (partner == "" || meaning(cell).Equal(meaning(base+"/"+partner))) {
		return cell
	}
	return cell + p.joiner + partner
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

func (t table) some(column int, test func(string) bool) bool {
	return slices.ContainsFunc(t.data, func(r row) bool { return test(r.cell(column)) })
}

func (t table) isEmpty(column int) bool {
	return !t.some(column, func(cell string) bool { return cell != "" })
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

func (t table) heading(column int) string { return wordsOf(t.header.cell(column)) }

func (t table) headed(column int, pattern *regexp.Regexp) bool {
	return pattern.MatchString(t.heading(column))
}

// choose returns the columns to read. Nil stands for every cell.
func (t table) choose(asked []string, isList bool) ([]pick, *notation.Fault) {
	switch {
	case len(asked) > 0:
		return t.named(asked)
	case isList:
		return nil, nil
	}
	return t.guess()
}

// takesNumbers reports whether a bare number in a column is as good as an AS number: the
// heading does not speak of addresses, and no entry is spelt in another way.
func (t table) takesNumbers(column int) bool {
	return (t.headed(column, asnHeading) || !t.headed(column, addressHeading)) &&
		!t.some(column, func(cell string) bool { return looksLikeData(cell) && !isNumber(tidy(cell)) })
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
		case t.headed(p.partner, countHeading) && t.mostly(p.partner, isNumber) && !t.isMask(p.partner):
			return nil, t.unclear(t.name(p.partner) + " may be a number of addresses, which is not read; a prefix length needs a slash, or the heading \"length\"")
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
	return &notation.Fault{Rule: "ambiguous-column", Message: problem, Fix: "pass --column with one of " + strings.Join(names, ", ") + ", or with a pair: START,END or ADDRESS,MASK"}
}
