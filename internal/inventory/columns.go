package inventory

import (
	"regexp"
	"slices"

	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/text/selector"
)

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

// selectedBy returns t with just the rows that meet some conditions, if it has any.
func (t table) selectedBy(where selector.Conditions) table {
	filter, _ := where.Bind(t.headings()) // A fault is reported with the selection.
	selected := slices.DeleteFunc(slices.Clone(t.data), func(r row) bool { return filter.Unmet(r.cells) >= 0 })
	if len(selected) > 0 {
		t.data = selected
	}
	return t
}

// takesNumbers reports whether a bare number in a column is as good as an AS number: the
// heading does not speak of addresses, and no entry is spelt in another way.
func (t table) takesNumbers(column int) bool {
	return (t.headed(column, asnHeading) || !t.integers && !t.headed(column, addressHeading)) &&
		!t.some(column, func(cell string) bool { return looksLikeData(cell) && !isNumber(tidy(cell)) })
}

func (t table) unclear(problem string) *notation.Fault {
	return &notation.Fault{Rule: "ambiguous-column", Message: problem, Fix: "pass --column with one of " + t.headings().List() + "; repeat it for several, or give a pair: START,END or ADDRESS,MASK"}
}

func (t table) headings() selector.Headings { return t.header.copyOfCells(t.width) }

// top is where a problem of the whole table is shown.
func (t table) top() row { return row{line: t.header.line} }
