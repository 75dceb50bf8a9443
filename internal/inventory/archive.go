package inventory

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

const bytesPerElement = 32

// An outline is what one pass over the XML of a workbook finds. For its merged cells, formulas
// and styles the library would lay out the whole sheet in memory, empty cells included.
type outline struct {
	ids     map[string]string       // by the name of a sheet
	targets map[string]string       // by id, the file name of a sheet
	merges  map[string][]string     // by that file name, areas such as "B3:B5"
	cells   map[string][]cellLayout // by that file name
	room    int                     // for more elements
	at      cellLayout              // where the pass is
}

type cellLayout struct {
	line, column, style int // The first two count from 1.
	hidden, isText      bool
	unsaved             bool // It is a formula that was never calculated.
}

// checkArchive returns nil after an error.
func (r *reader) checkArchive(data []byte) *outline {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	switch {
	case bytes.HasPrefix(data, []byte(compoundMagic)):
		r.refuse(1, "unreadable-format", "this is an old .xls workbook, or one with a password", saveAs)
	case err != nil:
		r.refuseWorkbook(err)
	case !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "workbook.xml") }):
		r.refuse(1, "unreadable-format", "this is an .ods spreadsheet, or another archive that is not an .xlsx workbook", saveAs)
	default:
		return r.outlineOf(archive.File)
	}
	return nil
}

// outlineOf reads every part to its end, because the row iterator takes broken XML for the end of a sheet.
func (r *reader) outlineOf(parts []*zip.File) *outline {
	room, mostElements := r.maxUnpacked(), int(r.maxUnpacked())/bytesPerElement
	o := &outline{ids: map[string]string{}, targets: map[string]string{}, merges: map[string][]string{}, cells: map[string][]cellLayout{}, room: mostElements}
	for _, part := range parts {
		size := part.FileInfo().Size()
		if room -= size; room < 0 || size < 0 {
			r.overLimit(1, int(r.maxUnpacked()), "bytes when unpacked", saveAsCSV)
		} else if err := o.scan(part); err != nil {
			r.refuseWorkbook(err)
		} else if o.room < 0 {
			r.overLimit(1, mostElements, "XML elements", saveAsCSV)
		}
		if r.failed() {
			return nil
		}
	}
	return o
}

func (o *outline) scan(part *zip.File) error {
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
	file, opened := path.Base(part.Name), ""
	o.at = cellLayout{}
	for o.room >= 0 {
		token, err := tokens.Token()
		if errors.Is(err, io.EOF) || err != nil && !strings.HasPrefix(part.Name, "xl/") { // The rest is not read.
			return nil
		}
		if err != nil {
			return err
		}
		switch token := token.(type) {
		case xml.StartElement:
			o.room--
			opened = token.Name.Local
			o.add(file, token)
		case xml.CharData:
			o.at.unsaved = o.at.unsaved && opened != "v" && opened != "t"
		case xml.EndElement:
			opened = ""
			if token.Name.Local == "c" {
				o.cells[file] = append(o.cells[file], o.at)
			}
		}
	}
	return nil
}

func (o *outline) add(file string, e xml.StartElement) {
	attribute := func(name string) string {
		if i := slices.IndexFunc(e.Attr, func(a xml.Attr) bool { return a.Name.Local == name }); i >= 0 {
			return e.Attr[i].Value
		}
		return ""
	}
	switch name, at := e.Name.Local, &o.at; {
	case name == "row":
		line, _ := strconv.Atoi(attribute("r"))
		hidden, _ := strconv.ParseBool(attribute("hidden"))
		*at = cellLayout{line: cmp.Or(line, at.line+1), hidden: hidden}
	case name == "c":
		column, _, _ := excelize.CellNameToCoordinates(attribute("r"))
		style, _ := strconv.Atoi(attribute("s"))
		*at = cellLayout{line: at.line, hidden: at.hidden, column: max(column, at.column+1), style: style, isText: attribute("t") == "str"}
	case name == "f":
		at.unsaved = true
	case name == "v" && at.isText: // Only a text can be saved empty.
		at.unsaved = false
	case name == "mergeCell":
		o.merges[file] = append(o.merges[file], attribute("ref"))
	case name == "sheet" && file == "workbook.xml":
		o.ids[attribute("name")] = attribute("id")
	case name == "Relationship" && file == "workbook.xml.rels":
		o.targets[attribute("Id")] = path.Base(attribute("Target"))
	}
}
