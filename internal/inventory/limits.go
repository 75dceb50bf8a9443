package inventory

import (
	"fmt"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// What decides the layout of a file.
const (
	sampleRows  = 1000
	sampleBytes = 1 << 20
)

// A file within its size limit can still cost far more than that to read.
const (
	maxRowBytes = 1 << 20
	maxColumns  = 16_384 // Excel's
	maxErrors   = 10_000
	maxValues   = 10_000 // different ones that rows offer
	// The limits of rows, and of an unpacked workbook, are the size limit divided by these.
	bytesPerRow     = 32
	workbookDivisor = 8
)

func (r *reader) maxRows() int {
	return int(max(r.limits.MaxBytes, jsondoc.DefaultMaxBytes) / bytesPerRow)
}

// overLimit gives the file up.
func (r *reader) overLimit(line, most int, what, fix string) {
	r.refuse(line, jsondoc.RuleTooComplex, fmt.Sprintf("the file has more than the limit of %d %s", most, what), fix)
	r.stopped = true
}

const raiseLimit = "split it, or raise the limit with --max-document"
