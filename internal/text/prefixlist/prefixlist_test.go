package prefixlist

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/text/notation"
)

func randomPrefix(random *rand.Rand) netip.Prefix {
	var raw [16]byte
	binary.BigEndian.PutUint64(raw[:], random.Uint64())
	if random.IntN(4) == 0 {
		return netip.PrefixFrom(netip.AddrFrom16(raw), 32+random.IntN(17)).Masked()
	}
	return netip.PrefixFrom(netip.AddrFrom4([4]byte(raw[:])), 20+random.IntN(9)).Masked()
}

func setOf(prefixes []netip.Prefix) ipset.Set {
	var b ipset.Builder
	for _, p := range prefixes {
		b.AddPrefix(p)
	}
	return b.Set()
}

// Each version is held against one prefix at a time, while the cache has the versions before.
func TestCachedChunksGiveWhatAFreshStartWould(t *testing.T) {
	caches := []*Cache{nil, {}, {RepeatsOnly: true}}
	random := rand.New(rand.NewPCG(1, 2))
	prefixes := make([]netip.Prefix, 30_000)
	for i := range prefixes {
		prefixes[i] = randomPrefix(random)
	}
	known := map[string]bool{}
	for version := range 20 {
		prefixes[random.IntN(len(prefixes))] = randomPrefix(random)
		set := setOf(prefixes)
		var want []byte
		count := 0
		for p := range set.Prefixes() {
			want, count = fmt.Appendf(want, "%q,", p), count+1
		}
		for i, c := range caches {
			got := c.Append(c.Append(nil, ipset.V4, set[ipset.V4]), ipset.V6, set[ipset.V6])
			if back, clean := c.Read(got[:len(got)-1]); !bytes.Equal(got, want) || !clean || !back.Equal(set) || set.CountPrefixes() != count {
				t.Fatalf("cache %d does not write or read version %d as it is", i, version)
			}
			clear(got) // The cache must have its own copy.
		}
		fresh := 0
		for chunk := range Chunks(want) {
			if !known[string(chunk)] {
				fresh++
			}
			known[string(chunk)] = true
		}
		if version > 0 && fresh > 5 {
			t.Errorf("two changes made %d new chunks", fresh)
		}
	}
}

func TestRepeatsOnlyKeepsAListTheSecondTime(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	prefixes := make([]netip.Prefix, 30_000)
	for i := range prefixes {
		prefixes[i] = randomPrefix(random)
	}
	spans := setOf(prefixes)[ipset.V4]
	for repeatsOnly, want := range map[bool][]bool{false: {true, true}, true: {false, true}} {
		c := Cache{RepeatsOnly: repeatsOnly}
		for round, keeps := range want {
			text := c.Append(nil, ipset.V4, spans)
			c.Read(text[:len(text)-1])
			if c.read.bytes > len(text) != keeps || c.written.bytes > len(text) != keeps {
				t.Errorf("RepeatsOnly %t, round %d: %d and %d bytes for a list of %d", repeatsOnly, round, c.read.bytes, c.written.bytes, len(text))
			}
		}
	}
}

type sized int

func (s sized) size() int { return int(s) }

func TestGenerationsKeepWhatIsUsedWithinTheirBound(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	var g generations[int, sized]
	g.put(0, 1)
	for key := 1; key < 500; key++ {
		g.put(key, sized(random.IntN(generationBytes/4)))
		g.put(-key, generationBytes+1)
		_, kept := g.get(0)
		total := 0
		for _, generation := range []map[int]sized{g.newer, g.older} {
			for _, v := range generation {
				total += v.size()
			}
		}
		if !kept || total > 2*generationBytes {
			t.Fatalf("after %d entries: %d bytes, and the one in use is kept: %t", key, total, kept)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, list := range []string{
		`"192.0.2.0/24" ,` + "\n" + ` "2001:db8::/32" `, ``, `"192.0.2.0/24",`, `"192.0.2.1/24"`, `"192.0.2.1"`, `"::ffff:192.0.2.0/120"`,
		`"192.0.2.0\/24"`, `"192.0.2.0/24" "::/0"`, `1`, `"`, `,`, `"192.0.2.0/024"`, `"fe80::%a/64"`,
	} {
		f.Add(list)
	}
	f.Fuzz(func(t *testing.T, list string) {
		got, clean := new(Cache).Read([]byte(list))
		if !clean {
			return
		}
		var texts []string
		if err := json.Unmarshal([]byte("["+list+"]"), &texts); err != nil {
			t.Fatal(err)
		}
		var prefixes []netip.Prefix
		for _, text := range texts {
			p, fault := notation.Prefix(text)
			if prefixes = append(prefixes, p); fault != nil {
				t.Fatal(fault.Message)
			}
		}
		if !got.Equal(setOf(prefixes)) {
			t.Fatalf("got %v", got)
		}
	})
}
