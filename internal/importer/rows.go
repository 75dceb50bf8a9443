package importer

import (
	"encoding/csv"
	"errors"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cdni-fci/fci/internal/notation"
)

// A row is a line of a list or a record of a table.
type row struct {
	line    int
	cells   []string
	columns []int // where each cell starts
	broken  int   // how many lines an unbalanced quote has spoilt
}

func (r row) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

func (r row) isBlank() bool {
	return r.broken == 0 && !slices.ContainsFunc(r.cells, func(c string) bool { return c != "" })
}

var (
	separatorHint = regexp.MustCompile(`(?i)^"?sep=(.)"?\n`) // Excel's
	// indentedHeader shows that semicolons at the start of lines are empty cells, not comments.
	indentedHeader = regexp.MustCompile(`^;+"?\pL[^;.:]*;"?\pL`)
	addressLike    = regexp.MustCompile(`(?i)^\W*(\d+\.\d+[./]\d+\S*|[0-9a-f]*:[0-9a-f:]*(::|/)\S*|::\S*|as\s?\d\S*)( ?[-–/0-9a-f.:]+)*\s*(#.*)?$`)
	date           = regexp.MustCompile(`^(\d\d?\.\d\d?\.\d{4}|\d{4}\.\d\d?\.\d\d?)\b`)
)

// looksLikeData is also true of a mistyped address, so that a bad first row is not
// passed over as a title.
func looksLikeData(cell string) bool {
	_, fault := parseEntries(cell)
	if first, _, _ := strings.Cut(cell, " "); fault.Fatal() && strings.Contains(first, "/") && holdsEntry(first) {
		return true // It has a remark that is not marked as one.
	}
	return !fault.Fatal() && strings.ContainsAny(cell, ".:sS") || addressLike.MatchString(cell) && !date.MatchString(cell)
}

// separatorOf returns what stands between cells in the lines with addresses, or zero
// for a plain list.
func separatorOf(lines []string) rune {
	votes, best := map[rune]int{}, rune(0)
	for _, line := range lines {
		if isComment(line, 0) {
			continue
		}
		if votes[0]+votes['\t']+votes[';']+votes[',']+votes['|'] > sampleSize {
			break
		}
		if holdsEntry(line) {
			votes[0]++
			continue
		}
		for _, separator := range "\t;,|" {
			if cells := strings.Split(line, string(separator)); len(cells) > 1 && slices.ContainsFunc(cells, holdsEntry) {
				votes[separator]++
			}
		}
	}
	if len(votes) == 0 && slices.ContainsFunc(lines, indentedHeader.MatchString) {
		return ';'
	}
	for _, separator := range "\t;,|" {
		if votes[separator] > votes[best] || best == 0 && votes[separator] > 0 && votes[separator] == votes[0] {
			best = separator
		}
	}
	return best
}

// holdsEntry reports whether a cell is just one entry.
func holdsEntry(cell string) bool {
	entries, fault := parseEntries(cell)
	return !fault.Fatal() && len(entries) == 1 && !strings.ContainsAny(tidy(cell), ",;")
}

// rowsOf yields the rows of text that are not blank or comments. Commented has the lines
// of the comments that may be records whose first cell starts with #.
func rowsOf(text string) (rows iter.Seq[row], separator rune, commented []int) {
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimRight(text, "\x1a\x00"))
	lines := strings.Split(text, "\n")
	hint := separatorHint.FindStringSubmatch(text)
	if hint != nil {
		lines[0] = ""
	}
	separator = separatorOf(lines)
	if hint != nil {
		separator, _ = utf8.DecodeRuneInString(hint[1])
	}
	isAddress := func(cell string) bool { return isAddresses(cell) && holdsEntry(cell) }
	for i, line := range lines {
		if !isComment(line, separator) {
			continue
		}
		lines[i] = ""
		if separator != 0 && slices.ContainsFunc(strings.Split(line, string(separator))[1:], isAddress) {
			commented = append(commented, i+1)
		}
	}
	if separator == 0 {
		return listRows(lines), 0, nil
	}
	return tableRows(lines, separator), separator, commented
}

func isComment(line string, separator rune) bool {
	start := strings.TrimLeft(line, " \t\"")
	// In a table of semicolons, one at the start is an empty cell.
	return strings.HasPrefix(start, "#") || strings.HasPrefix(start, "//") || strings.HasPrefix(start, ";") && separator != ';'
}

func listRows(lines []string) iter.Seq[row] {
	return func(yield func(row) bool) {
		for i, line := range lines {
			if cell := strings.Trim(strings.TrimSpace(line), `,;"`); cell != "" && !yield(row{line: i + 1, cells: []string{cell}, columns: []int{1}}) {
				return
			}
		}
	}
}

func tableRows(lines []string, separator rune) iter.Seq[row] {
	open := func(text string) *csv.Reader {
		records := csv.NewReader(strings.NewReader(text))
		records.Comma, records.FieldsPerRecord, records.TrimLeadingSpace = separator, -1, separator != '\t'
		return records
	}
	return func(yield func(row) bool) {
		for records := open(strings.Join(lines, "\n")); ; {
			cells, err := records.Read()
			r := row{cells: cells, columns: make([]int, len(cells))}
			switch failure, _ := errors.AsType[*csv.ParseError](err); {
			case errors.Is(err, io.EOF) || err != nil && failure == nil:
				return
			case err == nil:
				for i := range cells {
					_, r.columns[i] = records.FieldPos(i)
				}
				r.line, _ = records.FieldPos(0)
			case failure.StartLine == failure.Line:
				// A stray quote within a line is harmless. Across lines it would swallow rows.
				lenient := open(lines[failure.Line-1])
				lenient.LazyQuotes = true
				r.cells, _ = lenient.Read()
				r.line, r.columns = failure.Line, nil
			default:
				r = row{line: failure.StartLine, broken: failure.Line - failure.StartLine + 1}
			}
			for i, cell := range r.cells {
				r.cells[i] = strings.TrimSpace(cell)
			}
			if !r.isBlank() && !yield(r) {
				return
			}
		}
	}
}

var (
	errQuote     = notation.Fault{Rule: "invalid-entry", Message: "a quote that opens in this row is not closed properly", Fix: "close the quote, or remove it"}
	errCommented = notation.Fault{
		Rule: "not-imported", Message: "this row holds an address, but starts like a comment and is left out", Fix: "change its first cell, if it is wanted", Warning: true,
	}
)
