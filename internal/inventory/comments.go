package inventory

import (
	"slices"
	"strings"
)

func isComment(line string, separator rune) bool {
	start := strings.TrimLeft(line, " \t\"")
	// In a table of semicolons, one at the start is an empty cell.
	return strings.HasPrefix(start, "#") || strings.HasPrefix(start, "//") || strings.HasPrefix(start, ";") && separator != ';'
}

// blankComments empties the lines of a table that are comments. It warns of those that
// may be records whose first cell starts with #.
func (r *reader) blankComments(lines []string, separator rune) {
	mark, inQuotes := string(separator), false
	for i, line := range lines {
		switch {
		case inQuotes || !isComment(line, separator):
			// Any quote ends it: in doubt, a line that starts like a comment is one.
			if last := strings.LastIndex(line, `"`); last >= 0 {
				inQuotes = !inQuotes && strings.Count(line, `"`)%2 == 1 && strings.HasSuffix(mark+line[:last], mark)
			}
		case i+1 < len(lines) && headsNumberedRows(line, lines[i+1], mark):
		default:
			if lines[i] = ""; slices.ContainsFunc(strings.Split(line, mark)[1:], isOneEntry) {
				r.note(row{line: i + 1}, 0, new(errCommented))
			}
		}
	}
}

// headsNumberedRows reports whether the # of a line is the heading of a column that counts the rows.
func headsNumberedRows(line, next, separator string) bool {
	heading, others, _ := strings.Cut(line, separator)
	number, _, _ := strings.Cut(next, separator)
	return strings.Trim(heading, ` "`) == "#" && isNumber(strings.Trim(number, ` "`)) &&
		strings.Count(line, separator) == strings.Count(next, separator) && aWord.MatchString(others) && !mentionsEntry.MatchString(others)
}
