package golden

import (
	"flag"
	"maps"
	"net/netip"
	"slices"
	"sync"
	"testing"

	"go4.org/netipx"
	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/footprint"
)

// The pools are small, so that draws collide, and hold the awkward cases: the
// ends of both address spaces, /0, /1, /128 and the 64-bit boundary.
var (
	prefixes = mustParse(
		"0.0.0.0/0", "0.0.0.0/1", "128.0.0.0/1", "0.0.0.0/32", "255.255.255.255/32", "255.255.255.254/32",
		"10.0.0.0/8", "10.0.0.0/25", "10.0.0.128/25", "10.0.1.0/24", "10.0.0.64/26",
		"::/0", "::/1", "8000::/1", "::/128", "ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff/128",
		"2001:db8::/63", "2001:db8::/64", "2001:db8:0:1::/64", "2001:db8:0:0:8000::/65",
		"2001:db8::ffff:ffff:ffff:ffff/128", "2001:db8:0:1::/128",
	)
	asns   = []uint32{64496, 64497, 4294967294}
	places = []string{"fr", "us", "us-ny", "us-ca"}

	// Values lists what generated documents offer, by capability.
	Values = map[string][]string{
		"delivery_protocol": {"HTTP", "HTTPS", "RTMP"},
		"redirection_mode":  {"DNS-I", "HTTP-R"},
		"logging":           {"cdni_http_request_v1", "cdni_http_request_v1:s-ccid", "cdni_http_request_v1:s-sid"},
		"metadata":          {"MI.Cache", "vendor.Thing"},
	}
)

func mustParse(texts ...string) []netip.Prefix {
	var parsed []netip.Prefix
	for _, text := range texts {
		parsed = append(parsed, netip.MustParsePrefix(text))
	}
	return parsed
}

var seed = sync.OnceValue(func() error {
	if f := flag.Lookup("rapid.seed"); f.Value.String() == "0" {
		return f.Value.Set("20140623")
	}
	return nil
})

// Check runs a property from a fixed seed, unless -rapid.seed gives another.
func Check(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if err := seed(); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, property)
}

// Clients returns a client on each side of every boundary that the generators
// can draw, in every combination of address, AS number and place.
var Clients = sync.OnceValue(func() []footprint.Client {
	var addrs []netip.Addr
	for _, p := range prefixes {
		last := netipx.PrefixLastIP(p)
		addrs = append(addrs, p.Addr(), p.Addr().Prev(), last, last.Next())
	}
	slices.SortFunc(addrs, netip.Addr.Compare)
	var clients []footprint.Client
	for _, addr := range slices.Compact(addrs)[1:] { // The first is the invalid address.
		for _, asn := range append(asns, 0) {
			for _, place := range [][2]string{{}, {"fr"}, {"us"}, {"us", "us-ny"}, {"", "us-ca"}} {
				clients = append(clients, footprint.Client{Addr: addr, ASN: asn, Country: place[0], Subdivision: place[1]})
			}
		}
	}
	return clients
})

// SomeClients draws enough clients for a property that checks many values.
func SomeClients(t *rapid.T) []footprint.Client {
	var some []footprint.Client
	for i := rapid.IntRange(0, 6).Draw(t, "first client"); i < len(Clients()); i += 7 {
		some = append(some, Clients()[i])
	}
	return some
}

func some[E netip.Prefix | uint32 | string](t *rapid.T, pool []E) []E {
	return rapid.SliceOfNDistinct(rapid.SampledFrom(pool), 1, min(4, len(pool)), rapid.ID).Draw(t, "values")
}

// DrawTerm draws a term with up to the given number of conditions.
func DrawTerm(t *rapid.T, conditions int) Term {
	var term Term
	for range rapid.IntRange(1, conditions).Draw(t, "conditions") {
		switch rapid.IntRange(0, 9).Draw(t, "kind") {
		case 0, 1, 2, 3:
			term.Prefixes = some(t, prefixes)
		case 4, 5:
			term.ASNs = some(t, asns)
		case 6, 7:
			term.Places = some(t, places)
		case 8:
			term.Unknown = some(t, []string{"east", "west"})
		}
	}
	return term
}

// DrawFootprint draws terms with up to the given number of conditions each.
func DrawFootprint(t *rapid.T, conditions int) Footprint {
	var f Footprint
	for range rapid.IntRange(1, 4).Draw(t, "terms") {
		f = append(f, DrawTerm(t, conditions))
	}
	return f
}

// DrawDocument draws offers, ALL and NONE among them. Entries may overlap, as
// those of several documents do.
func DrawDocument(t *rapid.T, conditions int) Document {
	var d Document
	for range rapid.IntRange(0, 5).Draw(t, "entries") {
		e := Entry{Name: rapid.SampledFrom(slices.Sorted(maps.Keys(Values))).Draw(t, "name"), Footprint: DrawFootprint(t, conditions)}
		switch rapid.IntRange(0, 7).Draw(t, "reserved") {
		case 6:
			e.Values = []string{"ALL"}
		case 7:
			e.Values = []string{"NONE"}
		default:
			e.Values = some(t, Values[e.Name])
		}
		d = append(d, e)
	}
	return d
}
