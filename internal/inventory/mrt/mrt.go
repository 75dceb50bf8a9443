// Package mrt reads the unicast routes of BGP table dumps (RFC 6396 §4.3, RFC 8050).
// It takes no notice of attribute flags other than the length, since BIRD leaves them zero.
package mrt

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
)

// Types and subtypes of records.
const (
	typeTableDump   = 12
	typeTableDumpV2 = 13
	typeUpdates     = 16
	typeUpdatesET   = 17

	peerIndex      = 1
	ribIPv4        = 2
	ribIPv6        = 4
	ribIPv4AddPath = 8
	ribIPv6AddPath = 10
)

// Why a file is not read.
var (
	ErrCut       = errors.New("the dump stops inside a record")
	ErrMalformed = errors.New("a record is malformed")
	ErrNoTable   = errors.New("a record is not part of a table dump of version 2")
	ErrOld       = errors.New("this is a TABLE_DUMP, the format before TABLE_DUMP_V2")
)

// Is reports whether data starts like an MRT file. No text has these zero bytes.
func Is(data []byte) bool {
	if len(data) < 7 || data[4] != 0 || data[6] != 0 {
		return false
	}
	switch data[5] {
	case typeTableDump, typeTableDumpV2, typeUpdates, typeUpdatesET:
		return data[0] != 0 || data[2] != 0 || data[1] == 0 && data[3] == 0 // Or it is UTF-16.
	}
	return false
}

// A Dump is the latest state of each table in a file.
type Dump struct {
	data   []byte
	tables []table
}

// A table is the records from a peer index up to the next.
type table struct {
	start, end, firstRecord int
	name                    string // the collector's id and the view
	families                family
}

type family uint8

const (
	ipv4 family = 1 << iota
	ipv6
)

var familyOf = map[int]family{ribIPv4: ipv4, ribIPv4AddPath: ipv4, ribIPv6: ipv6, ribIPv6AddPath: ipv6}

// Open checks that data is whole records.
func Open(data []byte) (Dump, error) {
	const mostTables = 1 << 20
	var tables []table
	for rest, number := (cursor{rest: data}), 1; len(rest.rest) > 0; number++ {
		start := len(data) - len(rest.rest)
		typ, subtype, body := rest.record()
		switch {
		case typ == typeTableDump:
			return Dump{}, &Error{number, ErrOld}
		case rest.overrun:
			return Dump{}, &Error{number, ErrCut}
		case typ != typeTableDumpV2 || subtype != peerIndex && tables == nil || len(tables) > mostTables:
			return Dump{}, &Error{number, ErrNoTable}
		case subtype == peerIndex:
			collector := string(body.take(4))
			tables = append(tables, table{start: start, firstRecord: number, name: collector + string(body.take(body.uint16()))})
		}
		last := &tables[len(tables)-1]
		last.end = len(data) - len(rest.rest)
		last.families |= familyOf[subtype]
	}
	return Dump{data, latest(tables)}, nil
}

// latest drops what is out of date. A daemon appends each new dump to its file, so a table
// replaces earlier ones of its name that share a family with it. An empty one replaces all.
func latest(tables []table) (kept []table) {
	replaced := map[string]family{}
	for _, t := range slices.Backward(tables) {
		if replaced[t.name]&t.families == 0 {
			kept = append(kept, t)
		}
		replaced[t.name] |= cmp.Or(t.families, ipv4|ipv6)
	}
	slices.Reverse(kept)
	return kept
}

// An Error is a fault in the record with this number, from 1.
type Error struct {
	Record int
	Err    error
}

func (e *Error) Error() string { return fmt.Sprintf("record %d: %v", e.Record, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

// Routes yields every path of every prefix, and stops after an error. A route is valid
// only until the next.
func (d Dump) Routes(yield func(*Route, error) bool) {
	var route Route
	for _, t := range d.tables {
		for rest, number := (cursor{rest: d.data[t.start:t.end]}), t.firstRecord; len(rest.rest) > 0; number++ {
			_, subtype, body := rest.record()
			route.Record = number
			if !route.readRIB(subtype, &body, yield) {
				return
			}
			if body.overrun {
				yield(nil, &Error{number, ErrMalformed})
				return
			}
		}
	}
}

// readRIB yields the entries of one record, and reports whether more are wanted.
func (r *Route) readRIB(subtype int, body *cursor, yield func(*Route, error) bool) bool {
	var address [16]byte
	size := len(address)
	switch familyOf[subtype] {
	case 0:
		return true
	case ipv4:
		size = 4
	}
	body.take(4) // the sequence number
	bits := body.uint8()
	copy(address[:], body.take((bits+7)/8))
	first, _ := netip.AddrFromSlice(address[:size])
	r.Prefix = netip.PrefixFrom(first, bits).Masked()
	for range body.uint16() {
		body.take(2 + 4) // the peer and the time
		if subtype >= ribIPv4AddPath {
			body.take(4) // the path's id
		}
		if !r.readAttributes(cursor{rest: body.take(body.uint16())}) || !r.Prefix.IsValid() {
			body.overrun = true
		}
		if body.overrun {
			return true
		}
		if !yield(r, nil) {
			return false
		}
	}
	body.overrun = body.overrun || len(body.rest) > 0
	return true
}

// A cursor reads fields, and gives nothing once one has run over the end.
type cursor struct {
	rest    []byte
	overrun bool
}

func (c *cursor) take(n int) []byte {
	if n < 0 || n > len(c.rest) {
		c.rest, c.overrun = nil, true
		return nil
	}
	taken := c.rest[:n]
	c.rest = c.rest[n:]
	return taken
}

func (c *cursor) uint8() int  { return int(c.number(1)) }
func (c *cursor) uint16() int { return int(c.number(2)) }

func (c *cursor) number(size int) (n int64) {
	for _, b := range c.take(size) {
		n = n<<8 | int64(b)
	}
	return n
}

func (c *cursor) record() (typ, subtype int, body cursor) {
	c.take(4) // the time
	typ, subtype = c.uint16(), c.uint16()
	return typ, subtype, cursor{rest: c.take(int(c.number(4)))}
}
