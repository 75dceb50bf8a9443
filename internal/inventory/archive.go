package inventory

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"slices"
	"strings"
)

const bytesPerElement = 32

// A census is one pass over the XML of a workbook. It also finds the merged cells, for which
// the library would lay out the whole sheet in memory, empty cells included.
type census struct {
	room    int                 // for more elements
	ids     map[string]string   // by the name of a sheet
	targets map[string]string   // by id, the file name of a sheet
	merges  map[string][]string // by that file name, areas such as "B3:B5"
}

func (c *census) mergesOf(tab string) []string { return c.merges[c.targets[c.ids[tab]]] }

// checkArchive reads every part to its end, because the row iterator takes broken XML for
// the end of a sheet.
func (r *reader) checkArchive(data []byte) (_ *census, sound bool) {
	if bytes.HasPrefix(data, []byte(compoundMagic)) {
		r.refuse(1, "unreadable-format", "this is an old .xls workbook, or one with a password", saveAs)
		return nil, false
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		r.refuseWorkbook(err)
		return nil, false
	}
	if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.HasSuffix(f.Name, "workbook.xml") }) {
		r.refuse(1, "unreadable-format", "this is an .ods spreadsheet, or another archive that is not an .xlsx workbook", saveAs)
		return nil, false
	}
	room := r.maxUnpacked()
	for _, part := range archive.File {
		size := part.FileInfo().Size()
		if room -= size; room < 0 || size < 0 {
			r.overLimit(1, int(r.maxUnpacked()), "bytes when unpacked", saveAsCSV)
			return nil, false
		}
	}
	mostElements := int(r.maxUnpacked()) / bytesPerElement
	c := &census{mostElements, map[string]string{}, map[string]string{}, map[string][]string{}}
	for _, part := range archive.File {
		if err := c.take(part); err != nil {
			r.refuseWorkbook(err)
			return nil, false
		}
		if c.room < 0 {
			r.overLimit(1, mostElements, "XML elements", saveAsCSV)
			return nil, false
		}
	}
	return c, true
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
			c.count(path.Base(part.Name), element)
		}
	}
	return nil
}

func (c *census) count(file string, e xml.StartElement) {
	attribute := func(name string) string {
		if i := slices.IndexFunc(e.Attr, func(a xml.Attr) bool { return a.Name.Local == name }); i >= 0 {
			return e.Attr[i].Value
		}
		return ""
	}
	switch c.room--; {
	case e.Name.Local == "mergeCell":
		c.merges[file] = append(c.merges[file], attribute("ref"))
	case e.Name.Local == "sheet" && file == "workbook.xml":
		c.ids[attribute("name")] = attribute("id")
	case e.Name.Local == "Relationship" && file == "workbook.xml.rels":
		c.targets[attribute("Id")] = path.Base(attribute("Target"))
	}
}
