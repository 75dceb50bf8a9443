package footprint_test

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/testing/golden"
)

// set reads terms such as "10.0.0.0/8 fr&AS1": spaces are "or", & is "and".
func set(t testing.TB, text string) footprint.Set {
	t.Helper()
	var terms []footprint.Set
	for term := range strings.FieldsSeq(text) {
		all := footprint.Global()
		for value := range strings.SplitSeq(term, "&") {
			condition, err := footprint.Parse(value)
			if err != nil {
				t.Fatal(err)
			}
			all = all.Intersect(condition)
		}
		terms = append(terms, all)
	}
	return footprint.Union(terms...)
}

func TestCanonicalForm(t *testing.T) {
	for input, want := range map[string]string{
		"":                                "nowhere",
		"GLOBAL fr":                       "everywhere",
		"0.0.0.0/1 128.0.0.0/1 ::/0":      "everywhere",
		"0.0.0.0/0":                       "0.0.0.0/0",
		"10.0.0.128/25 10.0.0.0/25":       "10.0.0.0/24",
		"::ffff:10.1.2.3/104":             "10.0.0.0/8",
		"2001:DB8:0::1":                   "2001:db8::1/128",
		"us-ny US ca-on":                  "ca-on, us",
		"us&us-ny us&ca-on":               "us-ny",
		"AS10 9 as10":                     "AS9, AS10",
		"AS1&10.0.0.0/9 AS1&10.128.0.0/9": "10.0.0.0/8 and AS1",
		"AS1&fr AS2&fr":                   "(AS1, AS2) and fr",
		"AS1&us-ny us":                    "us",
		"AS1&10.0.0.0/24 10.0.0.0/8":      "10.0.0.0/8",
		"AS1&0.0.0.0/0 AS1&::/0":          "AS1",
		"AS1&10.0.0.0/8 10.0.0.0/9 10.200.0.0/16": "10.0.0.0/9, 10.200.0.0/16, 10.128.0.0/9 and AS1",
	} {
		if got := set(t, input).String(); got != want {
			t.Errorf("%q = %q, want %q", input, got, want)
		}
	}
}

func TestParseRefusesWithAFix(t *testing.T) {
	for input, want := range map[string]string{
		"uk": `write "gb"`, "010.0.0.0/8": "leading zero", "fe80::1%eth0": "zone", "AS4294967296": "largest",
		"::ffff:10.0.0.0/8": "shorter than /96", "zz-ny": "not a country", "": "not a country", "10.0.0.0/33": "not an IP prefix",
	} {
		if _, err := footprint.Parse(input); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("Parse(%q) = %v, want %q", input, err, want)
		}
	}
}

func TestUnknownAttributesMatchNothing(t *testing.T) {
	if s := set(t, "0.0.0.0/0 AS0 fr us-ny"); s.Contains(footprint.Client{}) {
		t.Errorf("%v contains a client of whom nothing is known", s)
	}
	if !footprint.Global().Contains(footprint.Client{}) {
		t.Error("the global set lacks a client")
	}
	if !set(t, "10.0.0.0/8&us").Contains(footprint.Client{Addr: netip.MustParseAddr("::ffff:10.0.0.1"), Subdivision: "US-NY"}) {
		t.Error("a mapped address or an upper-case subdivision did not match")
	}
}

func TestCut(t *testing.T) {
	for _, c := range [][3]string{
		{"10.0.0.0/8 2001:db8::/32 AS1 fr", "10.1.0.0/16", "10.1.0.0/16, AS1, fr"},
		{"AS1 AS2 us fr", "AS2 us-ny", "AS2, us-ny"},
		{"AS1&fr AS2&de", "fr", "AS1 and fr"},
		{"GLOBAL", "fr", "everywhere"},
		{"fr", "GLOBAL", "fr"},
		{"fr", "de", "nowhere"},
	} {
		if got := set(t, c[0]).Cut(set(t, c[1])).String(); got != c[2] {
			t.Errorf("%q cut to %q = %q, want %q", c[0], c[1], got, c[2])
		}
	}
}

func TestOverlapsNeedsProof(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"us", "us-ny"}: true, {"GLOBAL", "fr"}: true, {"AS1&fr", "fr"}: true, {"10.0.0.0/8", "10.1.0.0/16"}: true,
		{"AS1", "fr"}: false, {"AS1", "AS2"}: false, {"0.0.0.0/0", "::/0"}: false,
	} {
		if got := set(t, pair[0]).Overlaps(set(t, pair[1])); got != want {
			t.Errorf("%q overlaps = %v", pair, got)
		}
	}
}

func TestAlgebraAgreesWithTheSlowModel(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		a, b := golden.DrawFootprint(t, 3), golden.DrawFootprint(t, 3)
		s, u := a.Set(), b.Set()
		union, both, rest, cut := footprint.Union(s, u), s.Intersect(u), s.Subtract(u), s.Cut(u)
		covers := u.Covers(s)
		for _, c := range golden.Clients() {
			inA, inB := a.Contains(c), b.Contains(c)
			for law, holds := range map[string]bool{
				"build":     s.Contains(c) == inA,
				"union":     union.Contains(c) == (inA || inB),
				"intersect": both.Contains(c) == (inA && inB),
				"subtract":  implies(inA && !inB, rest.Contains(c)) && implies(rest.Contains(c), inA),
				"cut":       implies(cut.Contains(c), inA),
				"covers":    implies(covers && inA, inB),
			} {
				if !holds {
					t.Fatalf("%s of [%v] and [%v] is wrong for %+v", law, s, u, c)
				}
			}
		}
		if !union.Covers(s) || !s.Covers(both) {
			t.Fatalf("containment not proved for [%v] and [%v]", s, u)
		}
	})
}

func implies(a, b bool) bool { return !a || b }

func TestSameClientsGiveTheSameTerms(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		a, b, c := golden.DrawFootprint(t, 3).Set(), golden.DrawFootprint(t, 3).Set(), golden.DrawFootprint(t, 3).Set()
		union := footprint.Union
		for law, sides := range map[string][2]footprint.Set{
			"commutative":  {union(a, b), union(b, a)},
			"associative":  {union(union(a, b), c), union(a, union(b, c))},
			"idempotent":   {union(a, a), a},
			"absorbing":    {union(a, a.Intersect(b)), a},
			"distributive": {a.Intersect(union(b, c)), union(a.Intersect(b), a.Intersect(c))},
		} {
			if !sides[0].Equal(sides[1]) {
				t.Fatalf("not %s: [%v] and [%v]", law, sides[0], sides[1])
			}
		}
	})
}

func slash32(i int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{10, byte(i >> 16), byte(i >> 8), byte(i)}), 32)
}

func TestATangleStaysSmallAndExact(t *testing.T) {
	const networks, size = 2000, 5000
	var wide golden.Term
	for i := range size {
		wide.Prefixes = append(wide.Prefixes, slash32(4*i))
	}
	var tangle golden.Footprint
	for i := range networks {
		wide.ASNs = append(wide.ASNs, uint32(i+1))
		tangle = append(tangle, golden.Term{ASNs: []uint32{uint32(i + 1)}, Prefixes: []netip.Prefix{slash32(4*i + 2)}})
	}
	tangle = append(tangle, wide)
	s, written := tangle.Set(), 0
	for _, term := range s.Terms() {
		written += len(slices.Collect(term.Prefixes()))
	}
	if written != size+networks {
		t.Errorf("%d prefixes, want %d", written, size+networks)
	}
	for i := range 40 {
		if c := (footprint.Client{Addr: slash32(i).Addr(), ASN: 3}); s.Contains(c) != tangle.Contains(c) {
			t.Errorf("wrong for %+v", c)
		}
	}
	slices.Reverse(tangle)
	if !tangle.Set().Equal(s) {
		t.Error("the order of the terms matters")
	}
}

func Example() {
	europe, _ := footprint.Parse("fr", "de")
	network, _ := footprint.Parse("192.0.2.0/25", "192.0.2.128/25")
	both := europe.Intersect(network)

	fmt.Println(both)
	fmt.Println(both.Contains(footprint.Client{Addr: netip.MustParseAddr("192.0.2.7"), Country: "fr"}))
	fmt.Println(footprint.Union(both, europe))
	// Output:
	// 192.0.2.0/24 and (de, fr)
	// true
	// de, fr
}

func TestJSONRoundTrip(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		s := golden.DrawFootprint(t, 3).Set()
		data, err := s.MarshalJSON()
		var back footprint.Set
		if err != nil || back.UnmarshalJSON(data) != nil || !back.Equal(s) {
			t.Fatalf("[%v] came back from %s as [%v] (%v)", s, data, back, err)
		}
	})
}

func TestDamagedJSONNeverMeansEveryone(t *testing.T) {
	for _, text := range []string{`null`, `[null]`, `[{"prefixes":null}]`, `[{"asns":null}]`, `[{"places":null}]`, `[{"opaque":null}]`, `[{"prefixes":[]}]`, `[{"prefixes":[""]}]`, `[{"cities":["x"]}]`, `[{"places":["GLOBAL"]}]`, `[{"opaque":[{}]}]`} {
		var s footprint.Set
		if err := s.UnmarshalJSON([]byte(text)); err == nil && !s.IsEmpty() {
			t.Errorf("%s = %v", text, s)
		}
	}
}

func TestATermAlwaysHasAPrefixToWrite(t *testing.T) {
	if rest := set(t, "::fffe:0:0/95").Subtract(set(t, "::fffe:0:0/96")); !rest.IsEmpty() {
		t.Errorf("only IPv4-mapped addresses are left, yet the set is %q", rest)
	}
}

func TestTermsInJSONAreTheirSet(t *testing.T) {
	s := set(t, "192.0.2.0/24 AS64496")
	data, err := json.Marshal(append(s.Terms(), footprint.Term{}))
	var again footprint.Set
	if err := errors.Join(err, json.Unmarshal(data, &again)); err != nil || !again.Equal(s) || (footprint.Term{}).String() != "nowhere" {
		t.Errorf("%s reads as %v (%v)", data, again, err)
	}
	if err := json.Unmarshal([]byte(`[{"opaque":[]}]`), &again); err != nil || !again.IsEmpty() {
		t.Errorf("an empty condition reads as %v (%v)", again, err)
	}
}
