package inventory

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

const separators = "\t;,|"

var (
	separatorHint  = regexp.MustCompile(`(?i)^"?sep=(.)"?$`) // Excel's
	indentedHeader = regexp.MustCompile(`^;+"?\pL[^;.:]*;"?\pL`)
	// geofeedLine starts with an address, a country, and a subdivision or none.
	geofeedLine = regexp.MustCompile(`(?i)^[0-9a-f]*[.:][0-9a-f.:/]+,[a-z]{2},([a-z]{2}-\w+)?(,|$)`)
)

// separatorOf returns what stands between cells in the lines with addresses, or zero
// for a plain list.
func separatorOf(lines []string) rune {
	votes, headed := map[rune]int{}, map[rune]bool{}
	var singles []string // lines that a list could have
	for line := range firstLines(lines) {
		if len(singles)+votes['\t']+votes[';']+votes[',']+votes['|'] > sampleRows {
			break
		}
		switch {
		case geofeedLine.MatchString(line): // Its other lines may be just a prefix.
			return ','
		case holdsEntry(line):
			singles = append(singles, line)
		default:
			for _, separator := range separatorsIn(line) {
				votes[separator]++
			}
			headed['\t'] = headed['\t'] || hasColumns(line, "\t")
			headed[';'] = headed[';'] || hasColumns(line, ";") && !mentionsEntry.MatchString(line)
		}
	}
	// A tab or a semicolon in such a line is padding or a comment, unless other lines have columns.
	for _, line := range singles {
		text, _, _ := strings.Cut(line, "#")
		separator := rune(0)
		if i := strings.IndexFunc(text, func(r rune) bool { return headed[r] }); i >= 0 {
			separator = rune(text[i])
		}
		votes[separator]++
	}
	if len(votes) == 0 && slices.ContainsFunc(lines[:min(len(lines), sampleRows)], headsSemicolons) {
		return ';'
	}
	best := rune(0)
	for _, separator := range separators {
		if votes[separator] > votes[best] || best == 0 && votes[separator] > 0 && votes[separator] == votes[0] {
			best = separator
		}
	}
	return best
}

// headsSemicolons reports whether a line is a header, which shows that semicolons at the
// start of the others are empty cells and not comments.
func headsSemicolons(line string) bool {
	_, later, _ := strings.Cut(line, ";")
	return indentedHeader.MatchString(line) || !isComment(line, 0) && slices.ContainsFunc(strings.Split(later, ";"), says(plainHeading))
}

// separatorsIn returns those that best set an entry apart in a line. One that leaves text
// before or after an address gives way: in "Paris,10.0.0.0/8;11.0.0.0/8" it is the comma.
func separatorsIn(line string) string {
	var clean, textAfter, textBefore string
	for _, separator := range separators {
		cells := strings.Split(line, string(separator))
		some := func(test func(string) bool) bool {
			return slices.ContainsFunc(cells, func(cell string) bool { return test(strings.Trim(cell, ` "`)) })
		}
		switch {
		case len(cells) == 1 || !some(startsWithAddress) && !some(holdsEntry) && !some(isInteger):
		case some(func(cell string) bool { return mentionsAddress.MatchString(cell) && !startsWithAddress(cell) }):
			textBefore += string(separator)
		case some(func(cell string) bool { return addressesIn(cell) != nil }):
			clean += string(separator)
		default:
			textAfter += string(separator)
		}
	}
	return cmp.Or(clean, textAfter, textBefore)
}

func hasColumns(line, separator string) bool {
	return strings.Contains(strings.Trim(line, " "+separator), separator)
}
