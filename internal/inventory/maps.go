package inventory

import (
	"iter"
	"regexp"
	"strings"
)

var (
	// mapLine is a line of a map of HAProxy or nginx, or of a table of Postfix.
	mapLine = regexp.MustCompile(`^\s*([0-9a-fA-F]*[.:][0-9a-fA-F.:/-]+)\s+("[^"]*"|[^\s,;|#"]+)\s*;?\s*(?:#.*)?$`)
	// mapFrame is what stands around the entries in nginx.
	mapFrame = regexp.MustCompile(`^\s*(geo\s.*\{|\}|default\s+\S+|ranges;)\s*(#.*)?$`)
)

// isMap reports whether the first lines are all an entry, a space and one value.
func isMap(lines []string) bool {
	found := false
	for line := range firstLines(lines) {
		if mapFrame.MatchString(line) {
			continue
		}
		_, fault := parseEntries(line)
		isTabbed := strings.Contains(strings.TrimSpace(line), "\t") && !strings.Contains(line, ";")
		parts := mapLine.FindStringSubmatch(line)
		if parts == nil || !fault.Fatal() || isTabbed || mentionsAddress.MatchString(parts[2]) {
			return false
		}
		found = true
	}
	return found
}

func (r *reader) openMap(lines []string) (sheet, bool) {
	rows := func(yield func(row) bool) {
		for row := range listRows(lines) {
			line := lines[row.line-1]
			if parts := mapLine.FindStringSubmatch(line); parts != nil {
				row.cells = []string{parts[1], strings.Trim(parts[2], `"`)}
			} else if mapFrame.MatchString(line) {
				continue
			}
			if !yield(row) {
				return
			}
		}
	}
	s, found := r.openTable(rows, false)
	if found && s.header.cells == nil {
		s.header.cells = []string{"prefix", "value"}
		s.how = "a map of prefixes to values"
	}
	s.specificWins = true
	return s, found
}

// firstLines yields the lines that decide what a file is.
func firstLines(lines []string) iter.Seq[string] {
	return func(yield func(string) bool) {
		count, size := 0, 0
		for _, line := range lines {
			if strings.TrimSpace(line) == "" || isComment(line, 0) {
				continue
			}
			if count > 2*sampleRows || size > sampleBytes || !yield(line) {
				return
			}
			count, size = count+1, size+len(line)
		}
	}
}
