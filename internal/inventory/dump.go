package inventory

import (
	"errors"

	"github.com/cdni-fci/fci/internal/inventory/mrt"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/text/selector"
)

var dumpHeadings = []string{"prefix", "origin", "as-path", "community", "next-hop"}

// openDump reads a BGP table dump. Each path is a row, and its line is the number of its record.
func (r *reader) openDump(data []byte) (sheet, bool) {
	dump, err := mrt.Open(data)
	if err != nil {
		r.refuseDump(err)
		return sheet{}, false
	}
	rows := func(yield func(row) bool) {
		cells := make([]string, len(dumpHeadings))
		for route, failure := range dump.Routes {
			if err = failure; err != nil {
				return
			}
			cells[0], cells[1], cells[2], cells[3], cells[4] = route.Prefix.String(), string(route.Origin), string(route.Path), string(route.Communities), ""
			if route.NextHop.IsValid() {
				cells[4] = route.NextHop.Unmap().String()
			}
			if !yield(row{line: route.Record, cells: cells}) {
				return
			}
		}
	}
	s := sheet{
		table: fixedTable(dumpHeadings, rows), rows: rows, picks: []pick{{column: 0}}, how: "a BGP table dump",
		numbered: map[int]bool{1: true}, neutral: dumpHeadings,
		onRequest: []selector.Condition{{Column: "prefix", Values: []string{"0.0.0.0/0", "::/0"}}, {Column: "origin", Values: []string{"0"}}},
		ended: func(int) {
			if err != nil {
				r.refuseDump(err)
			}
		},
	}
	if len(r.Columns) > 0 {
		var fault *notation.Fault
		if s.picks, fault = s.named(r.Columns); fault != nil {
			r.note(row{}, 0, fault)
			return sheet{}, false
		}
	}
	return s, true
}

func (r *reader) refuseDump(err error) {
	at, _ := errors.AsType[*mrt.Error](err)
	switch {
	case errors.Is(err, mrt.ErrCut):
		r.refuse(at.Record, "cut-short", err.Error(), "write the dump under another name, and rename it when it is whole")
	case errors.Is(err, mrt.ErrNoTable):
		r.refuse(at.Record, "unreadable-format", err.Error(), "dump the table, not the updates: \"mrt dump table\" in BIRD, \"dump bgp routes-mrt\" in FRR")
	default:
		r.refuse(at.Record, "unreadable-format", err.Error(), "dump the table again")
	}
}
