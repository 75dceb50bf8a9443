package ipset_test

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"go4.org/netipx"
	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/testing/golden"
)

// drawPrefixes favours bytes that put prefixes side by side and at the ends.
func drawPrefixes(t *rapid.T) []netip.Prefix {
	return rapid.SliceOfN(rapid.Custom(func(t *rapid.T) netip.Prefix {
		size := rapid.SampledFrom([]int{4, 16}).Draw(t, "size")
		raw := slices.Repeat([]byte{rapid.SampledFrom([]byte{0, 255}).Draw(t, "fill")}, size)
		raw[rapid.IntRange(0, size-1).Draw(t, "at")] = rapid.SampledFrom([]byte{0, 1, 127, 128, 254, 255}).Draw(t, "byte")
		a, _ := netip.AddrFromSlice(raw)
		return netip.PrefixFrom(a, rapid.IntRange(0, 8*size).Draw(t, "bits")).Masked()
	}), 0, 12).Draw(t, "prefixes")
}

func ours(prefixes []netip.Prefix) ipset.Set {
	var b ipset.Builder
	for _, p := range prefixes {
		b.AddPrefix(p)
	}
	return b.Set()
}

func theirs(prefixes []netip.Prefix, change func(*netipx.IPSetBuilder)) *netipx.IPSet {
	var b netipx.IPSetBuilder
	for _, p := range prefixes {
		b.AddPrefix(p)
	}
	if change != nil {
		change(&b)
	}
	set, _ := b.IPSet()
	return set
}

func TestAlgebraAgreesWithNetipx(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		a, b := drawPrefixes(t), drawPrefixes(t)
		other := theirs(b, nil)
		for name, c := range map[string]struct {
			got  ipset.Set
			want *netipx.IPSet
		}{
			"build":     {ours(a), theirs(a, nil)},
			"union":     {ipset.Union(ours(a), ours(b)), theirs(a, func(s *netipx.IPSetBuilder) { s.AddSet(other) })},
			"intersect": {ours(a).Intersect(ours(b)), theirs(a, func(s *netipx.IPSetBuilder) { s.Intersect(other) })},
			"subtract":  {ours(a).Subtract(ours(b)), theirs(a, func(s *netipx.IPSetBuilder) { s.RemoveSet(other) })},
		} {
			if got := slices.Collect(c.got.Prefixes()); !slices.Equal(got, c.want.Prefixes()) {
				t.Fatalf("%s = %v, want %v", name, got, c.want.Prefixes())
			}
		}
	})
}

func TestBeyondDependsOnlyOnWhatIsAdded(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		s, k1, k2 := ours(drawPrefixes(t)), ours(drawPrefixes(t)), ours(drawPrefixes(t))
		known := ipset.Union(k1, k2)
		got := s.Beyond([]ipset.Set{k1, k2})
		if !ipset.Union(got, known).Equal(ipset.Union(s, known)) {
			t.Fatal("the union changed")
		}
		for _, same := range []ipset.Set{s.Subtract(known), ipset.Union(s, k1)} {
			if !same.Beyond([]ipset.Set{known}).Equal(got) {
				t.Fatal("another spelling gave another result")
			}
		}
	})
}

func TestPartitionClassesAreExact(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		sets := []ipset.Set{ours(drawPrefixes(t)), ours(drawPrefixes(t)), ours(drawPrefixes(t))}
		p := ipset.NewPartition(sets)
		if !ipset.Union(p.Sets()...).IsAll() {
			t.Fatal("the classes leave a gap")
		}
		for class, got := range p.Sets() {
			want := ipset.All()
			for i, s := range sets {
				if slices.Contains(p.Classes[class], int32(i)) {
					want = want.Intersect(s)
				} else {
					want = want.Subtract(s)
				}
			}
			if !got.Equal(want) {
				t.Fatalf("class %v = %v, want %v", p.Classes[class], got, want)
			}
		}
	})
}

func TestNoPrefixIsWrittenThatReadsAsIPv4(t *testing.T) {
	set := ours([]netip.Prefix{netip.MustParsePrefix("::fffc:0:0/94")}).Subtract(ours([]netip.Prefix{netip.MustParsePrefix("::fffe:0:0/96")}))
	want := []netip.Prefix{netip.MustParsePrefix("::fffc:0:0/95")}
	if got := slices.Collect(set.Prefixes()); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestCount(t *testing.T) {
	if got := ipset.All().Count(ipset.V6).String(); got != "340282366920938463463374607431768211456" {
		t.Errorf("all of IPv6 = %s", got)
	}
	if got := ours([]netip.Prefix{netip.MustParsePrefix("10.0.0.0/24"), netip.MustParsePrefix("10.0.2.0/31")}).Count(ipset.V4); got.Int64() != 258 {
		t.Errorf("got %s, want 258", got)
	}
}

func table(size int) []netip.Prefix {
	random := rand.New(rand.NewPCG(1, 2))
	prefixes := make([]netip.Prefix, size)
	for i := range prefixes {
		prefixes[i] = netip.PrefixFrom(ipset.V4.Addr(ipset.Number{Lo: uint64(random.Uint32())}), 20+random.IntN(9)).Masked()
	}
	return prefixes
}

func TestRadixSortAgreesWithNetipx(t *testing.T) {
	prefixes := table(20_000)
	if !slices.Equal(slices.Collect(ours(prefixes).Prefixes()), theirs(prefixes, nil).Prefixes()) {
		t.Error("the sets differ")
	}
}

func BenchmarkBuild(b *testing.B) {
	prefixes := table(1_000_000)
	b.Run("ipset", func(b *testing.B) {
		for b.Loop() {
			ours(prefixes)
		}
	})
	b.Run("netipx", func(b *testing.B) {
		for b.Loop() {
			theirs(prefixes, nil)
		}
	})
}
