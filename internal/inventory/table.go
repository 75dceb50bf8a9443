package inventory

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// A table is the top of a file: what stands above the data, and some of the data.
type table struct {
	titles int
	header row
	data   []row
	width  int
	// integers is set if the addresses, if there are any, are written as numbers.
	integers bool
}

func newTable(sample []row) table {
	start := firstWithEntry(sample)
	firstInteger := slices.IndexFunc(sample, holdsIntegerRange)
	integers := firstInteger >= 0 && !slices.ContainsFunc(sample, func(r row) bool { return slices.ContainsFunc(r.cells, startsWithAddress) }) &&
		(start == len(sample) || firstInteger > 0 && slices.ContainsFunc(sample[firstInteger-1].cells, says(startHeading)) || firstInteger == 0)
	if integers {
		start = min(start, firstInteger)
	}
	if start == len(sample) {
		return table{}
	}
	start = firstUnderHeader(sample, belowTitleBlock(sample, start))
	t := table{titles: start, data: sample[start:], integers: integers}
	for _, r := range t.data {
		t.width = max(t.width, len(r.cells))
	}
	if start > 0 && (len(sample[start-1].cells) > 1 || t.width == 1) {
		t.titles, t.header = start-1, sample[start-1]
	}
	return t
}

// firstWithEntry returns the first row that seems to have one, or else the number of rows.
// A bare number counts if it stands alone, or under a heading for AS numbers.
func firstWithEntry(sample []row) int {
	for i, r := range sample {
		for column, cell := range r.cells {
			isASNumber := i > 0 && isNumber(cell) && says(asnHeading)(sample[i-1].cell(column))
			if isASNumber || looksLikeData(cell) || len(r.cells) == 1 && holdsEntry(cell) {
				return i
			}
		}
	}
	return len(sample)
}

// belowTitleBlock moves the start of the data down, if what seemed to be data is in a
// title, such as the network that the rest lie in, and the first header follows. A title
// has labels such as "Supernet:", or one such row; more would be a section of their own.
func belowTitleBlock(sample []row, start int) int {
	const longestTitle = 10
	unlabelled := 0
	for i, r := range sample[:min(start+longestTitle, len(sample)-1)] {
		if slices.ContainsFunc(r.cells, looksLikeData) {
			if !strings.HasSuffix(r.cell(0), ":") {
				unlabelled++
			}
			continue
		}
		heading := plainHeading
		if i > start && unlabelled == 0 {
			heading = addressHeading
		}
		if column := slices.IndexFunc(r.cells, says(heading)); column >= 0 && unlabelled <= 1 && isAddresses(sample[i+1].cell(column)) {
			return max(start, i+1)
		}
	}
	return start
}

// firstUnderHeader moves the start of the data up to a header that plainly is one, so
// that a first row with no address in it is not taken for the header.
func firstUnderHeader(sample []row, start int) int {
	column, width := slices.IndexFunc(sample[start].cells, looksLikeData), len(sample[start].cells)
	for i, r := range slices.Backward(sample[:start]) {
		if column < 0 || width < 2 || len(r.cells) != width {
			break
		}
		if says(addressHeading)(r.cells[column]) && (i == start-1 || !slices.Contains(r.cells, "")) {
			return i + 1
		}
	}
	return start
}

func (t table) describe(picks []pick, isList bool) string {
	how := "a list"
	if !isList {
		var names []string
		for _, p := range picks {
			names = append(names, t.nameOf(p))
		}
		how = "column " + strings.Join(names, " and ")
	}
	if isList && t.header.cells != nil || t.titles > 0 {
		how += fmt.Sprintf(", taking what is above line %d for headings", t.data[0].line)
	}
	return how
}

func (t table) nameOf(p pick) string {
	if p.pairing == "" {
		return t.name(p.column)
	}
	return fmt.Sprintf("%s %s %s", t.name(p.column), p.pairing, t.name(p.partner))
}

func (t table) name(column int) string {
	if heading := t.header.cell(column); heading != "" {
		return notation.Quote(heading)
	}
	return fmt.Sprint(column + 1)
}
