package geo

import (
	"cmp"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/oschwald/maxminddb-golang/v2"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// A record is what one file says of a network. Codes are in lower case.
type record struct {
	asn     uint32
	country string
	// subdivision has each level, the largest first, with spaces between.
	subdivision string
}

// A recordCache remembers records by their place in a file, since decoding one takes several
// times as long as finding it. It takes no lock: a record replaces any other in its slot.
type recordCache [1 << 12]atomic.Pointer[placedRecord]

type placedRecord struct {
	record
	offset uintptr
}

func (c *recordCache) of(result maxminddb.Result) record {
	if !result.Found() {
		return record{}
	}
	slot := &c[result.Offset()%uintptr(len(c))]
	known := slot.Load()
	if known == nil || known.offset != result.Offset() {
		known = &placedRecord{decode(result), result.Offset()}
		slot.Store(known)
	}
	return known.record
}

// decode reads MaxMind's layout and IPinfo's flat ones. A field that is missing, or of
// another type, is simply not known.
func decode(result maxminddb.Result) record {
	r := record{asn: asnOf(result), country: notation.Lower(countryOf(result))}
	if r.country == "" {
		return r
	}
	var levels []string
	for level := range notation.MostLevels {
		code := field[string](result, "subdivisions", level, "iso_code")
		if code == "" && level == 0 {
			code = field[string](result, "region_code")
		}
		if code == "" || strings.Contains(code, " ") {
			break
		}
		levels = append(levels, r.country+"-"+strings.TrimPrefix(notation.Lower(code), r.country+"-"))
	}
	r.subdivision = strings.Join(levels, " ")
	return r
}

func asnOf(result maxminddb.Result) uint32 {
	if n := cmp.Or(field[uint32](result, "autonomous_system_number"), field[uint32](result, "traits", "autonomous_system_number")); n != 0 {
		return n
	}
	text := field[string](result, "asn")
	if n, err := strconv.ParseUint(strings.TrimPrefix(text, "AS"), 10, 32); err == nil {
		return uint32(n)
	}
	return field[uint32](result, "asn")
}

func countryOf(result maxminddb.Result) string {
	const codeLength = 2 // IPinfo's "country" was a code, and is now a name.
	if code := field[string](result, "country", "iso_code"); len(code) == codeLength {
		return code
	}
	for _, name := range []string{"country_code", "country"} {
		if code := field[string](result, name); len(code) == codeLength {
			return code
		}
	}
	return ""
}

func field[V uint32 | string](result maxminddb.Result, path ...any) V {
	var v V
	if result.DecodePath(&v, path...) != nil {
		return *new(V)
	}
	return v
}

// attributesOf names what the first networks of a file say of their clients.
func attributesOf(file *maxminddb.Reader) (names []string) {
	const enough, most = 5000, 100_000
	var found record
	tried := 0
	for network := range file.Networks() {
		found = found.or(decode(network))
		if tried++; tried == most || tried >= enough && found != (record{}) {
			break
		}
	}
	if found.asn != 0 {
		names = append(names, "asn")
	}
	if found.country != "" {
		names = append(names, "country")
	}
	if found.subdivision != "" {
		names = append(names, "subdivision")
	}
	return names
}

func (r record) or(other record) record {
	return record{cmp.Or(r.asn, other.asn), cmp.Or(r.country, other.country), cmp.Or(r.subdivision, other.subdivision)}
}
