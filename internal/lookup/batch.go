package lookup

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/text/selector"
)

// maxLineBytes bounds a line of a batch.
const maxLineBytes = 64 << 10

// mostEchoed is how much of a bad line is written back.
const mostEchoed = 1 << 10

// A Batch answers many clients, one on each line.
type Batch struct {
	// Column is where the addresses are, if no heading shows it.
	Column string
	// Where picks the lines to answer.
	Where selector.Conditions
	// Lookup appends the candidates for a client to names.
	Lookup func(names []string, c footprint.Client) []string
	// Refuse is told of each bad line.
	Refuse func(line int, err error)
}

// Run writes each line with a tab and its candidates. A bad line is written with none, so
// that the output stays in step. Blank lines, comments and a header are skipped.
func (b Batch) Run(in io.Reader, out io.Writer) error {
	w := bufio.NewWriter(out)
	// Flushing before each wait for input serves both a pipeline and a dialogue.
	lines := bufio.NewScanner(transform.NewReader(flushFirst{in, w}, unicode.BOMOverride(encoding.Nop.NewDecoder())))
	lines.Buffer(nil, 2*maxLineBytes)
	lines.Split(new(splitter).next)
	var names []string
	var columns *columns
	for number := 1; lines.Scan(); number++ {
		line := lines.Text()
		if text := strings.Trim(line, " \t,;\""); len(line) <= maxLineBytes && (text == "" || text[0] == '#') {
			continue
		}
		if columns == nil && len(line) <= maxLineBytes {
			var err error
			if columns, err = b.columnsOf(line); err != nil {
				return fmt.Errorf("line %d: %w", number, err)
			}
			if columns.isHeaded {
				continue
			}
		}
		c, selected, err := columns.client(line)
		names = names[:0]
		switch {
		case err != nil:
			b.Refuse(number, err)
			line = notation.Printable(line[:min(len(line), mostEchoed)])
		case selected:
			names = b.Lookup(names, c)
		default:
			continue
		}
		if _, err := w.WriteString(line + "\t" + strings.Join(names, ",") + "\n"); err != nil {
			return err
		}
	}
	return errors.Join(lines.Err(), w.Flush())
}

// A splitter gives lines, which a lone CR ends too. Of one that is too long it gives the start.
type splitter struct{ skipping bool }

func (s *splitter) next(data []byte, atEOF bool) (int, []byte, error) {
	advance, line, _ := bufio.ScanLines(data, atEOF)
	if i := bytes.IndexByte(data[:cmp.Or(advance, len(data))], '\r'); i >= 0 && i+1 < len(data) && data[i+1] != '\n' {
		advance, line = i+1, data[:i]
	}
	switch {
	case s.skipping && advance > 0:
		s.skipping = false
		more, line, err := s.next(data[advance:], atEOF)
		return advance + more, line, err
	case s.skipping:
		return max(len(data)-1, 0), nil, nil // The last byte may be a CR.
	case advance == 0 && len(data) > maxLineBytes+1:
		s.skipping = true
		return len(data) - 1, data, nil
	}
	return advance, line, nil
}

type flushFirst struct {
	io.Reader
	pending *bufio.Writer
}

func (f flushFirst) Read(p []byte) (int, error) {
	if err := f.pending.Flush(); err != nil {
		return 0, err
	}
	return f.Reader.Read(p)
}
