package aggregate

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A Need is something that a source must offer to a client: any one of the values
// of a capability or, if none are listed, any value at all.
type Need struct {
	Name   string   `json:"name"`
	Values []string `json:"values,omitempty"`
}

// String returns "name=value", with | between alternatives.
func (n Need) String() string {
	if len(n.Values) == 0 {
		return n.Name
	}
	return n.Name + "=" + strings.Join(n.Values, "|")
}

func (n Need) check() error {
	if strings.TrimSpace(n.Name) == "" {
		return errors.New("a need names no capability")
	}
	for _, v := range n.Values {
		_, err := capabilities.New(capabilities.Offer{Name: n.Name, Value: v})
		if err == nil && strings.EqualFold(strings.TrimSpace(v), capabilities.None) {
			err = errors.New("NONE is not a value that can be needed")
		}
		if err == nil && capabilities.Enumerate(n.Name) != nil {
			err = capabilities.Doubt(n.Name, v)
		}
		if err != nil {
			return fmt.Errorf("need %q: %w", n.String(), err)
		}
	}
	return nil
}

// A Query is a table with the needs chosen. Get one from [Table.Query] for each kind
// of request, once per table. It is immutable and safe for concurrent use.
type Query struct {
	table *Table
	needs []Need
	// A mask has a bit for each need.
	all     uint64
	grants  []grant // by term
	general []int32 // the terms for everyone that meet a need
}

// A grant is what the hot path needs of a term, in one place.
type grant struct {
	mask    uint64
	source  int32
	narrows bool
}

// Query prepares t for a set of up to 64 needs. With none, a source must deliver
// to the client by some protocol.
func (t *Table) Query(needs ...Need) (*Query, error) {
	if t.rows == nil {
		t = NewTable()
	}
	if len(needs) == 0 {
		needs = []Need{{Name: capabilities.DeliveryProtocol}}
	}
	if len(needs) > 64 {
		return nil, errors.New("more than 64 needs")
	}
	q := &Query{table: t, all: math.MaxUint64 >> (64 - len(needs)), grants: make([]grant, len(t.terms))}
	for id := range t.terms {
		q.grants[id] = grant{source: t.terms[id].source, narrows: t.terms[id].narrows()}
	}
	for bit, need := range needs {
		if err := need.check(); err != nil {
			return nil, err
		}
		q.needs = append(q.needs, Need{capabilities.ProperName(need.Name), slices.Clone(need.Values)})
		for i, s := range t.sources {
			for _, o := range s.Advertisement.Granting(need.Name, need.Values...) {
				for _, id := range t.termsOf[i][o.Footprint.Digest()] {
					q.grants[id].mask |= 1 << bit
				}
			}
		}
	}
	q.general = slices.DeleteFunc(slices.Clone(t.everywhere), func(id int32) bool { return q.grants[id].mask == 0 })
	return q, nil
}

// Lookup appends to dst the names of the sources that meet every need for c. It
// takes no lock, and allocates nothing if dst has room.
func (q *Query) Lookup(dst []string, c footprint.Client) []string {
	row := q.table.row(c.Addr)
	if len(q.general) > 0 || c.ASN != 0 || c.Country != "" || c.Subdivision != "" {
		return q.lookupInAll(dst, row, c)
	}
	source, met := int32(-1), uint64(0)
	for _, id := range row {
		g := q.grants[id]
		if g.source != source {
			source, met = g.source, 0
		}
		if met == q.all || g.narrows {
			continue
		}
		if met |= g.mask; met == q.all {
			dst = append(dst, q.table.sources[source].Name)
		}
	}
	return dst
}

// row returns the terms whose prefixes contain a.
func (t *Table) row(a netip.Addr) []int32 {
	var at uint32 // The first row is empty.
	if a.Is4() || a.Is4In6() {
		b := a.As4()
		at = t.byAddress[ipset.V4].Find(uint64(binary.BigEndian.Uint32(b[:]))<<32, 0)
	} else if a.IsValid() {
		b := a.As16()
		at = t.byAddress[ipset.V6].Find(binary.BigEndian.Uint64(b[:8]), binary.BigEndian.Uint64(b[8:]))
	}
	return t.rows[at+1:][:t.rows[at]]
}

// lookupInAll walks every list that concerns c side by side, a source at a time.
func (q *Query) lookupInAll(dst []string, row []int32, c footprint.Client) []string {
	t := q.table
	c.Country, c.Subdivision = notation.Whereabouts(c.Country, c.Subdivision)
	country, subdivision := placeOf(c.Country), placeOf(c.Subdivision)
	lists := [...][]int32{row, q.general, t.byPlace[country], t.byPlace[subdivision], nil}
	if c.ASN != 0 {
		lists[4] = t.byASN[c.ASN]
	}
	for {
		source, met := int32(math.MaxInt32), uint64(0)
		for _, list := range &lists {
			if len(list) > 0 {
				source = min(source, q.grants[list[0]].source)
			}
		}
		if source == math.MaxInt32 {
			return dst
		}
		for i, list := range &lists {
			for ; len(list) > 0 && q.grants[list[0]].source == source; list = list[1:] {
				if g := q.grants[list[0]]; !g.narrows || t.terms[list[0]].admits(c.ASN, country, subdivision) {
					met |= g.mask
				}
			}
			lists[i] = list
		}
		if met == q.all {
			dst = append(dst, t.sources[source].Name)
		}
	}
}
