package console

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/notation"
)

const pageSize = 100

// A Page is some entries of a footprint.
type Page struct {
	Entries []string `json:"entries"`
	Total   int      `json:"total"` // that match
	Size    int      `json:"size"`
}

// A Pager lists footprints, and keeps the last one listed so that paging is quick. The
// zero Pager is ready to use.
type Pager struct {
	mu      sync.Mutex
	digest  [sha256.Size]byte
	entries []entry
}

// An entry is a prefix with any conditions that narrow it, or only text.
type entry struct {
	prefix netip.Prefix
	text   string
}

func (e entry) appendTo(b []byte) []byte { return append(e.prefix.AppendTo(b), e.text...) }

// Page returns the entries from offset that match search: an address or prefix finds what
// overlaps it, and any other text what contains it.
func (p *Pager) Page(s footprint.Set, search string, offset int) Page {
	page, text := Page{Size: pageSize}, []byte(nil)
	needle := []byte(strings.ToLower(strings.TrimSpace(search)))
	within, _ := notation.Prefix(search)
	for _, e := range p.list(s) {
		if within.IsValid() && !within.Overlaps(e.prefix) && !s.IsGlobal() {
			continue
		}
		if !within.IsValid() && len(needle) > 0 {
			if text = e.appendTo(text[:0]); !bytes.Contains(bytes.ToLower(text), needle) {
				continue
			}
		}
		if page.Total++; page.Total > offset && len(page.Entries) < pageSize {
			page.Entries = append(page.Entries, string(e.appendTo(nil)))
		}
	}
	return page
}

func (p *Pager) list(s footprint.Set) []entry {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.digest != s.Digest() {
		p.digest, p.entries = s.Digest(), nil
		for _, t := range s.Terms() {
			p.entries = appendEntries(p.entries, t)
		}
	}
	return p.entries
}

// appendEntries lists the first condition of t value by value, each with the others after it.
func appendEntries(entries []entry, t footprint.Term) []entry {
	var asns []string
	for _, n := range t.ASNs() {
		asns = append(asns, fmt.Sprint("AS", n))
	}
	lists := [][]string{asns, t.Countries(), t.Subdivisions()}
	for _, o := range t.Opaque() {
		for i, v := range o.Values {
			o.Values[i] = o.Type + ":" + v
		}
		lists = append(lists, o.Values)
	}
	var first []string
	var others strings.Builder
	for _, list := range lists {
		if first == nil && !t.HasPrefixes() {
			first = list
		} else if len(list) > 0 {
			others.WriteString(" and " + strings.Join(list, " or "))
		}
	}
	rest := others.String()
	if t.Conditions() == 0 {
		first = []string{"everywhere"}
	}
	size := len(first)
	for range t.Prefixes() {
		size++
	}
	entries = slices.Grow(entries, size)
	for prefix := range t.Prefixes() {
		entries = append(entries, entry{prefix, rest})
	}
	for _, value := range first {
		entries = append(entries, entry{text: value + rest})
	}
	return entries
}
