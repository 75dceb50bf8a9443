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

// Each version is held against one prefix at a time, while the memory has the versions before.
func TestRememberedChunksGiveWhatAFreshStartWould(t *testing.T) {
	Remember()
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
		got := Append(Append(nil, ipset.V4, set[ipset.V4]), ipset.V6, set[ipset.V6])
		if back, clean := Read(got[:len(got)-1]); !bytes.Equal(got, want) || !clean || !back.Equal(set) || set.CountPrefixes() != count {
			t.Fatalf("version %d is not written or read as it is", version)
		}
		fresh := 0
		for chunk := range Chunks(got) {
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

func FuzzRead(f *testing.F) {
	for _, list := range []string{
		`"192.0.2.0/24" ,` + "\n" + ` "2001:db8::/32" `, ``, `"192.0.2.0/24",`, `"192.0.2.1/24"`, `"192.0.2.1"`, `"::ffff:192.0.2.0/120"`,
		`"192.0.2.0\/24"`, `"192.0.2.0/24" "::/0"`, `1`, `"`, `,`, `"192.0.2.0/024"`, `"fe80::%a/64"`,
	} {
		f.Add(list)
	}
	f.Fuzz(func(t *testing.T, list string) {
		got, clean := Read([]byte(list))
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
