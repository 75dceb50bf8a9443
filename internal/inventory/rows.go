package inventory

import (
	"encoding/csv"
	"errors"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// A row is a line of a list or a record of a table.
type row struct {
	line      int
	cells     []string
	columns   []int // where each cell starts
	broken    int   // how many lines an unbalanced quote has spoilt
	engulfing []int // the quoted cells that go on over what looks like another row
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
	if separator == 0 {
		return listRows(lines), 0, nil
	}
	commented = blankComments(lines, separator)
	return tableRows(lines, separator), separator, commented
}

func listRows(lines []string) iter.Seq[row] {
	return func(yield func(row) bool) {
		for i, line := range lines {
			if cell := strings.Trim(strings.TrimSpace(line), `,;"`); cell != "" && !isComment(line, 0) && !yield(row{line: i + 1, cells: []string{cell}, columns: []int{1}}) {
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
				for i, cell := range cells {
					if _, r.columns[i] = records.FieldPos(i); engulfsRow(cell, separator) {
						r.engulfing = append(r.engulfing, i)
					}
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

// engulfsRow finds a pair of ditto marks, which is valid CSV for one long cell.
func engulfsRow(cell string, separator rune) bool {
	return strings.Contains(cell, "\n") && strings.ContainsRune(cell, separator) &&
		slices.ContainsFunc(strings.FieldsFunc(cell, func(r rune) bool { return r == separator || r == '\n' }), isOneEntry)
}

var (
	errEngulfed = notation.Fault{
		Rule: "not-imported", Message: "a quoted cell of this row goes on over a line with an address, which is left out", Fix: "remove the quotes, if they are ditto marks", Warning: true,
	}
	errQuote     = notation.Fault{Rule: "invalid-entry", Message: "a quote that opens in this row is not closed properly", Fix: "close the quote, or remove it"}
	errCommented = notation.Fault{
		Rule: "not-imported", Message: "this row holds an entry, but starts like a comment and is left out", Fix: "change its first cell, if it is wanted", Warning: true,
	}
)
