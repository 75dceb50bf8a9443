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
)

const maxFileBytes = 2 << 30

// A DB is one or more files; for each attribute, the first that knows it is
// believed. The nil DB knows nothing. A DB is safe for concurrent use.
type DB struct {
	files []file
	atlas func() *atlas
}

// Open reads files into memory, so that replacing them cannot disturb a lookup.
// With no files it returns nil.
func Open(paths ...string) (*DB, error) {
	if len(paths) == 0 {
		return nil, nil
	}
	files := make([]file, len(paths))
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

func newDB(files []file) *DB {
	db := &DB{files: files}
	db.atlas = sync.OnceValue(db.buildAtlas)
	return db
}

type file struct {
	*maxminddb.Reader
	attributes []string
	decoded    *recordCache
}

// Attributes names what the file at index i tells of clients: asn, country or subdivision.
func (db *DB) Attributes(i int) string { return strings.Join(db.files[i].attributes, ", ") }

func read(path string) (file, error) {
	data, err := input.File(path, maxFileBytes)
	if err != nil {
		return file{}, err
	}
	reader, err := maxminddb.OpenBytes(data)
	if err != nil {
		return file{}, fmt.Errorf("%s is not a MaxMind DB file: %w", path, err)
	}
	attributes := attributesOf(reader)
	if attributes == nil {
		return file{}, fmt.Errorf("%s has no country.iso_code, country_code, autonomous_system_number or asn in its records", path)
	}
	return file{reader, attributes, new(recordCache)}, nil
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
		all = all.or(file.decoded.of(file.Lookup(a.Unmap())))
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
