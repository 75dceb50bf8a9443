package importer

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/notation"
)

// A table is the top of a file: what stands above the data, and some of the data.
type table struct {
	titles int
	header row
	data   []row
	width  int
}

func newTable(sample []row) table {
	start := slices.IndexFunc(sample, func(r row) bool {
		return slices.ContainsFunc(r.cells, looksLikeData) || len(r.cells) == 1 && holdsEntry(r.cells[0])
	})
	// Bare numbers in a table are AS numbers only under a heading that says so.
	if heading := slices.IndexFunc(sample, func(r row) bool { return slices.ContainsFunc(r.cells, asnHeading.MatchString) }); start < 0 && heading >= 0 {
		start = heading + 1
	}
	if start < 0 {
		return table{}
	}
	start = firstUnderHeader(sample, belowTitleBlock(sample, start))
	t := table{titles: start, data: sample[start:]}
	for _, r := range t.data {
		t.width = max(t.width, len(r.cells))
	}
	if start > 0 && (len(sample[start-1].cells) > 1 || t.width == 1) {
		t.titles, t.header = start-1, sample[start-1]
	}
	return t
}

var (
	addressHeading  = regexp.MustCompile(`(?i)pr[eé]fix|cidr|net|block|range|addr|\bip`)
	plainHeading    = regexp.MustCompile(`(?i)^(ip(v[46])?[ _])?(prefix|cidr|network|subnet|address|range)(e?s)?$`)
	mentionsPrefix  = regexp.MustCompile(`(\d+\.){3}\d+/\d|:[0-9a-fA-F]*:/\d`)
	mentionsAddress = regexp.MustCompile(`(\d+\.){3}\d|::`)
)

// belowTitleBlock moves the start of the data down, if what seemed to be data is in a
// title, such as the network that the rest lie in, and the first plain header follows.
func belowTitleBlock(sample []row, start int) int {
	const longestTitle = 10
	for i, r := range sample[:min(start+longestTitle, len(sample)-1)] {
		column := slices.IndexFunc(r.cells, plainHeading.MatchString)
		if column >= 0 && !slices.ContainsFunc(r.cells, looksLikeData) && isAddresses(sample[i+1].cell(column)) {
			return max(start, i+1)
		}
	}
	return start
}

// firstUnderHeader moves the start of the data up to a header that plainly is one, so
// that a first row with no address in it is not taken for the header.
func firstUnderHeader(sample []row, start int) int {
	if start == len(sample) || len(sample[start].cells) < 2 {
		return start
	}
	column := slices.IndexFunc(sample[start].cells, looksLikeData)
	for i, r := range slices.Backward(sample[:start]) {
		if column < 0 || len(r.cells) != len(sample[start].cells) {
			break
		}
		if addressHeading.MatchString(r.cells[column]) && (i == start-1 || !slices.Contains(r.cells, "")) {
			return i + 1
		}
	}
	return start
}

func (t table) describe(picks []pick, isList bool) string {
	how := "a list"
	if !isList && picks != nil {
		var names []string
		for _, p := range picks {
			if names = append(names, t.name(p.column)); p.joiner != "" {
				names = append(names, t.name(p.partner))
			}
		}
		how = "column " + strings.Join(names, " and ")
	}
	if isList && t.header.cells != nil || t.titles > 0 {
		how += fmt.Sprintf(", taking what is above line %d for headings", t.data[0].line)
	}
	return how
}

func (t table) name(column int) string {
	if heading := t.header.cell(column); heading != "" {
		return notation.Quote(heading)
	}
	return fmt.Sprint(column + 1)
}
