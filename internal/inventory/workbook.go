package inventory

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/text/selector"
)

const (
	zipMagic = "PK\x03\x04"
	// compoundMagic starts an .xls file, and a workbook with a password.
	compoundMagic = "\xd0\xcf\x11\xe0"
	saveAs        = "save it as .xlsx without a password, or as CSV"
)

func isWorkbook(data []byte) bool {
	return bytes.HasPrefix(data, []byte(zipMagic)) || bytes.HasPrefix(data, []byte(compoundMagic))
}

// openWorkbook reads the sheet that was chosen, or the only one with addresses.
func (r *reader) openWorkbook(data []byte) (sheet, bool) {
	hasMerges, sound := r.checkArchive(data)
	if !sound {
		return sheet{}, false
	}
	limit := r.maxUnpacked()
	// With equal limits nothing is unpacked to a temporary file.
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit})
	if err != nil {
		r.refuseWorkbook(err)
		return sheet{}, false
	}
	defer book.Close()
	tab, found := r.chooseTab(book)
	if !found {
		return sheet{}, false
	}
	rows := r.rowsOfTab(book, tab, r.maxRows())
	if hasMerges && !r.failed() {
		r.fillMerged(book, tab, rows)
	}
	if r.failed() {
		return sheet{}, false
	}
	rows = slices.DeleteFunc(rows, r.isRemark)
	s, found := r.openTable(slices.Values(rows), len(rows) > 0 && len(rows[0].cells) == 1)
	s.tab, s.how = tab, "sheet "+notation.Quote(tab)+", "+s.how
	return s, found
}

func (r *reader) maxUnpacked() int64 {
	return max(r.limits.MaxBytes, jsondoc.DefaultMaxBytes) / workbookDivisor
}

func (r *reader) refuseWorkbook(err error) {
	r.refuse(1, "unreadable-format", "the workbook is damaged or cut short: "+notation.Quote(err.Error()), saveAs)
}

// checkArchive reads every part to its end, because the row iterator takes broken XML for
// the end of a sheet. It also finds out whether any cells are merged.
func (r *reader) checkArchive(data []byte) (hasMerges, sound bool) {
	if bytes.HasPrefix(data, []byte(compoundMagic)) {
		r.refuse(1, "unreadable-format", "this is an old .xls workbook, or one with a password", saveAs)
		return false, false
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		r.refuseWorkbook(err)
		return false, false
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "workbook.xml") }) {
		r.refuse(1, "unreadable-format", "this is an .ods spreadsheet, or another archive that is not an .xlsx workbook", saveAs)
		return false, false
	}
	room := r.maxUnpacked()
	for _, part := range archive.File {
		size := part.FileInfo().Size()
		if room -= size; room < 0 || size < 0 {
			r.overLimit(1, int(r.maxUnpacked()), "bytes when unpacked", "save it as CSV, or raise the limit with --max-document")
			return false, false
		}
	}
	census := census{room: int(r.maxUnpacked()) / bytesPerElement}
	for _, part := range archive.File {
		if err := census.take(part); err != nil {
			r.refuseWorkbook(err)
			return false, false
		}
		if census.room < 0 {
			r.overLimit(1, int(r.maxUnpacked())/bytesPerElement, "XML elements", "save it as CSV, or raise the limit with --max-document")
			return false, false
		}
	}
	return census.hasMerges, true
}

const bytesPerElement = 32

// A census counts the elements of a workbook.
type census struct {
	room      int
	hasMerges bool
}

func (c *census) take(part *zip.File) error {
	if !strings.HasSuffix(part.Name, ".xml") && !strings.HasSuffix(part.Name, ".rels") {
		return nil
	}
	content, err := part.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	tokens := xml.NewDecoder(content)
	tokens.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	for c.room >= 0 {
		token, err := tokens.Token()
		if errors.Is(err, io.EOF) || err != nil && !strings.HasPrefix(part.Name, "xl/") { // The rest is not read.
			return nil
		}
		if err != nil {
			return err
		}
		if element, ok := token.(xml.StartElement); ok {
			c.room--
			c.hasMerges = c.hasMerges || element.Name.Local == "mergeCell"
		}
	}
	return nil
}

func (r *reader) chooseTab(book *excelize.File) (string, bool) {
	const mostTried = 100
	tabs := selector.Headings(book.GetSheetList())
	if i := tabs.Find(r.Sheet); i >= 0 {
		return tabs[i], true
	}
	problem := "there is no sheet " + notation.Quote(r.Sheet)
	if r.Sheet == "" {
		if len(tabs) <= mostTried {
			tabs = slices.DeleteFunc(tabs, func(tab string) bool { return !isForAddresses(r.rowsOfTab(book, tab, sampleRows)) })
		}
		if len(tabs) <= 1 {
			return selector.Cell(tabs, 0), len(tabs) == 1
		}
		problem = "more than one sheet has addresses"
	}
	r.refuse(1, "unknown-sheet", problem, "pass --sheet with one of "+tabs.List())
	return "", false
}

// isForAddresses is also true of a sheet that has just lost its last row, so that no other takes its place.
func isForAddresses(sample []row) bool {
	return len(newTable(sample).data) > 0 || len(sample) > 0 && slices.ContainsFunc(sample[len(sample)-1].cells, says(plainHeading))
}

// rowsOfTab returns the first rows that are not blank, all of one width, as an export would have them.
func (r *reader) rowsOfTab(book *excelize.File, tab string, most int) (rows []row) {
	iterator, err := book.Rows(tab)
	if err != nil {
		r.refuseWorkbook(err)
		return nil
	}
	width := 0
	for line := 1; err == nil && !r.stopped && len(rows) < most && iterator.Next(); line++ {
		next := row{line: line}
		next.cells, err = iterator.Columns()
		size := 0
		for i, cell := range next.cells {
			next.cells[i], size = strings.TrimSpace(cell), size+len(cell)
		}
		if width = max(width, len(next.cells)); !next.isBlank() {
			rows = append(rows, next)
		}
		if size > maxRowBytes || line*width > r.maxRows() && len(next.cells) > 0 {
			r.overLimit(line, r.maxRows(), "cells, or of 1 MiB in a row", "remove what lies beside the table, or save it as CSV")
			return nil
		}
	}
	if err = cmp.Or(err, iterator.Close()); err != nil {
		r.refuseWorkbook(err)
	}
	for i := range rows {
		rows[i].cells = append(rows[i].cells, make([]string, width-len(rows[i].cells))...)
	}
	return rows
}

// fillMerged gives a value that is merged downwards, such as a site's status, to each of its rows.
func (r *reader) fillMerged(book *excelize.File, tab string, rows []row) {
	merged, err := book.GetMergeCells(tab, true)
	if err != nil {
		r.refuseWorkbook(err)
	}
	for _, m := range merged {
		column, top, _ := excelize.CellNameToCoordinates(m.GetStartAxis())
		_, bottom, _ := excelize.CellNameToCoordinates(m.GetEndAxis())
		first, found := slices.BinarySearchFunc(rows, top, func(r row, line int) int { return r.line - line })
		if !found || column < 1 || column > len(rows[first].cells) {
			continue
		}
		for i := first + 1; i < len(rows) && rows[i].line <= bottom; i++ {
			rows[i].cells[column-1] = rows[first].cells[column-1]
		}
	}
}

// isRemark reports whether a row would be a comment in CSV, and warns if an entry is lost with it.
func (r *reader) isRemark(row row) bool {
	if !isComment(row.cell(0), ';') || row.cell(0) == "#" && !slices.ContainsFunc(row.cells, isOneEntry) {
		return false
	}
	if slices.ContainsFunc(row.cells[1:], isOneEntry) {
		r.note(row, 0, new(errCommented))
	}
	return true
}
