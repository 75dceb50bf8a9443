// Package geo finds a client's AS number and place from its address, in MaxMind DB
// files, and turns such conditions back into prefixes.
package geo

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/oschwald/maxminddb-golang/v2"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/input"
	"github.com/cdni-fci/fci/internal/text/notation"
)

const maxFileBytes = 2 << 30

// A DB is one or more files; for each attribute, the first that knows it is
// believed. The nil DB knows nothing. A DB is safe for concurrent use.
type DB struct {
	files []*maxminddb.Reader
	atlas func() *atlas
}

// Open reads files into memory, so that replacing them cannot disturb a lookup.
// With no files it returns nil.
func Open(paths ...string) (*DB, error) {
	if len(paths) == 0 {
		return nil, nil
	}
	files := make([]*maxminddb.Reader, len(paths))
	for i, path := range paths {
		var err error
		if files[i], err = read(path); err != nil {
			return nil, err
		}
	}
	return newDB(files), nil
}

// Reopen returns db with its file at index i read again.
func (db *DB) Reopen(i int, path string) (*DB, error) {
	file, err := read(path)
	if err != nil {
		return nil, err
	}
	files := slices.Clone(db.files)
	files[i] = file
	return newDB(files), nil
}

func newDB(files []*maxminddb.Reader) *DB {
	db := &DB{files: files}
	db.atlas = sync.OnceValue(db.buildAtlas)
	return db
}

func read(path string) (*maxminddb.Reader, error) {
	data, err := input.File(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	file, err := maxminddb.OpenBytes(data)
	if err != nil {
		return nil, fmt.Errorf("%s is not a MaxMind DB file: %w", path, err)
	}
	if !hasKnownLayout(file) {
		return nil, fmt.Errorf("%s has no country.iso_code, country_code or autonomous_system_number in its records", path)
	}
	return file, nil
}

func hasKnownLayout(file *maxminddb.Reader) bool {
	tried := 0
	for network := range file.Networks() {
		if tried++; decode(network) != (record{}) || tried == 100_000 {
			return tried < 100_000
		}
	}
	return false
}

// A record is what one file says of a network. Codes are in lower case.
type record struct {
	asn                  uint32
	country, subdivision string
}

// decode reads MaxMind's layout and the flat one. A field that is missing, or of
// another type, is simply not known.
func decode(result maxminddb.Result) record {
	r := record{
		asn:     cmp.Or(field[uint32](result, "autonomous_system_number"), field[uint32](result, "traits", "autonomous_system_number")),
		country: notation.Lower(cmp.Or(field[string](result, "country", "iso_code"), field[string](result, "country_code"))),
	}
	if len(r.country) != 2 {
		r.country = ""
	} else if code := field[string](result, "subdivisions", 0, "iso_code"); code != "" {
		r.subdivision = r.country + "-" + notation.Lower(code)
	}
	return r
}

func field[V uint32 | string](result maxminddb.Result, path ...any) V {
	var v V
	if result.DecodePath(&v, path...) != nil {
		return *new(V)
	}
	return v
}

// Fill returns c with what its address tells of the attributes that it lacks.
func (db *DB) Fill(c footprint.Client) footprint.Client {
	if db == nil || !c.Addr.IsValid() {
		return c
	}
	found := db.find(c.Addr)
	c.ASN = cmp.Or(c.ASN, found.asn)
	if c.Subdivision == "" && strings.EqualFold(cmp.Or(c.Country, found.country), found.country) {
		c.Country, c.Subdivision = found.country, found.subdivision
	}
	return c
}

// ipv4Subtree is where a file keeps IPv4. It says nothing of IPv6 clients there.
var ipv4Subtree = netip.MustParsePrefix("::/96")

func (db *DB) find(a netip.Addr) record {
	var all record
	if ipv4Subtree.Contains(a) {
		return all
	}
	for _, file := range db.files {
		r := decode(file.Lookup(a.Unmap()))
		all = record{cmp.Or(all.asn, r.asn), cmp.Or(all.country, r.country), cmp.Or(all.subdivision, r.subdivision)}
	}
	if !strings.HasPrefix(all.subdivision, all.country) { // The files disagree on the country.
		all.subdivision = ""
	}
	return all
}

// Network returns the length of a prefix of a in which db says the same of every address.
func (db *DB) Network(a netip.Addr) (length int) {
	if db == nil {
		return 0
	}
	if ipv4Subtree.Contains(a) {
		return ipv4Subtree.Bits()
	}
	for _, file := range db.files {
		if result := file.Lookup(a.Unmap()); result.Err() == nil && result.Prefix().Addr().Is4() == a.Unmap().Is4() {
			length = max(length, result.Prefix().Bits())
		}
	}
	return length
}
