package lookup

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// Batch reads lines of ip[,asn[,country]] and writes each with a tab and its
// candidates. A bad line is reported to refuse, and written with no candidates so
// that the output stays in step. Blank lines, comments and a header are skipped.
func Batch(in io.Reader, out io.Writer, lookup func(names []string, c footprint.Client) []string, refuse func(line int, err error)) error {
	w := bufio.NewWriter(out)
	// Flushing before each wait for input serves both a pipeline and a dialogue.
	lines := bufio.NewScanner(transform.NewReader(flushFirst{in, w}, unicode.BOMOverride(encoding.Nop.NewDecoder())))
	lines.Split(scanLines)
	var names []string
	for number, first := 1, true; lines.Scan(); number++ {
		line := lines.Text()
		q, err := parseLine(line)
		if text := strings.Trim(line, " \t,;\""); text == "" || text[0] == '#' || first && strings.EqualFold(q.IP, "ip") {
			continue
		}
		c, invalid := q.Client()
		if names, first = names[:0], false; cmp.Or(err, invalid) != nil {
			refuse(number, cmp.Or(err, invalid))
			line = notation.Printable(line)
		} else {
			names = lookup(names, c)
		}
		if _, err := w.WriteString(line + "\t" + strings.Join(names, ",") + "\n"); err != nil {
			return err
		}
	}
	return errors.Join(lines.Err(), w.Flush())
}

// scanLines is [bufio.ScanLines], except that a lone CR ends a line too.
func scanLines(data []byte, atEOF bool) (int, []byte, error) {
	if i := bytes.IndexAny(data, "\r\n"); i >= 0 && i+1 < len(data) && data[i] == '\r' && data[i+1] != '\n' {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

var separators = strings.NewReplacer(";", ",", "\t", ",")

// parseLine also takes the semicolons, tabs and quotes that a spreadsheet writes.
func parseLine(line string) (q Question, err error) {
	rest := separators.Replace(line)
	for _, field := range []*string{&q.IP, &q.ASN, &q.Country} {
		*field, rest, _ = strings.Cut(rest, ",")
		*field = strings.TrimSpace(strings.Trim(strings.TrimSpace(*field), `"`))
	}
	if strings.Trim(rest, `, "`) != "" {
		err = errors.New("there are more fields than ip, asn and country")
	}
	return q, err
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
