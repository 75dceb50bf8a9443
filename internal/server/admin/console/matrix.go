package console

import (
	"crypto/sha256"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/node"
)

// A page shows this much; a filter finds the rest.
const (
	maxRows    = 200
	maxColumns = 24
)

// A Matrix is capability by source. Its first source is "", for what is served.
type Matrix struct {
	Sources []string `json:"sources"`
	Rows    []Row    `json:"rows"`
	Cut     bool     `json:"cut"`
}

// A Row has for each source a summary of its footprint, or "" if it has none.
type Row struct {
	Capability string   `json:"capability"`
	Value      string   `json:"value"`
	Cells      []string `json:"cells"`
}

// NewMatrix returns the offers and the sources whose names contain some text.
func NewMatrix(s *node.Snapshot, offerText, sourceText string) Matrix {
	has := func(text, part string) bool { return strings.Contains(strings.ToLower(text), strings.ToLower(part)) }
	m, columns := Matrix{Sources: []string{""}}, []aggregate.Source{{Advertisement: s.Whole.Advertisement()}}
	for _, source := range s.Sources() {
		if !has(source.Name, sourceText) {
			continue
		}
		if m.Cut = len(columns) > maxColumns; m.Cut {
			break
		}
		columns, m.Sources = append(columns, source), append(m.Sources, source.Name)
	}
	summaries := map[[sha256.Size]byte]string{}
	for o := range aggregate.Merge(columns...).Offers() {
		if o.Value == capabilities.None || !has(o.Name+" "+o.Value, offerText) {
			continue
		}
		if len(m.Rows) == maxRows {
			m.Cut = true
			break
		}
		row := Row{o.Name, o.Value, make([]string, len(columns))}
		for i, source := range columns {
			clients := source.Advertisement.Footprint(o.Name, o.Value)
			if _, done := summaries[clients.Digest()]; !done {
				summaries[clients.Digest()] = summarise(clients)
			}
			row.Cells[i] = summaries[clients.Digest()]
		}
		m.Rows = append(m.Rows, row)
	}
	return m
}

// summarise counts what would not fit in a cell.
func summarise(s footprint.Set) string {
	var parts []string
	others, printer := 0, message.NewPrinter(language.English)
	for _, t := range s.Terms() {
		n, noun := len(t.Countries())+len(t.Subdivisions()), "places"
		if asns := t.ASNs(); asns != nil {
			n, noun = len(asns), "AS numbers"
		}
		for range t.Prefixes() {
			n, noun = n+1, "prefixes"
		}
		switch {
		case t.Conditions() > 1 || len(t.Opaque()) > 0:
			others++
		case n > 2 || n == 2 && t.HasPrefixes():
			parts = append(parts, printer.Sprintf("%d %s", n, noun))
		default:
			parts = append(parts, t.String())
		}
	}
	if others > 0 {
		parts = append(parts, printer.Sprintf("%d with conditions", others))
	}
	return strings.Join(parts, ", ")
}
