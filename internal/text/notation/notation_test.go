package notation_test

import (
	"net/netip"
	"strings"
	"testing"

	"go4.org/netipx"

	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/text/notation"
)

func FuzzCleanIPv4AgreesWithPrefix(f *testing.F) {
	for seed := range strings.FieldsSeq(`0.0.0.0/0 255.255.255.255/32 10.0.0.0/8 10.0.0.1/8 010.0.0.0/8 10.0.0.0/08
		10.0.0.0/33 256.0.0.0/8 10.0.0/8 10.0.0.0.0/8 10.0.0.0/ 10..0.0/8 1000.0.0.0/8 10.0.0.0/8/8 10.0.0.0 ::/0`) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		first, last, ok := notation.CleanIPv4([]byte(text))
		p, err := netip.ParsePrefix(text)
		if want := err == nil && p.Addr().Is4() && p == p.Masked(); ok != want {
			t.Fatalf("CleanIPv4(%q) ok = %v", text, ok)
		}
		addr := func(n uint32) netip.Addr { return ipset.V4.Addr(ipset.Number{Lo: uint64(n)}) }
		if ok && netipx.IPRangeFrom(addr(first), addr(last)) != netipx.RangeOfPrefix(p) {
			t.Fatalf("CleanIPv4(%q) = %v-%v", text, addr(first), addr(last))
		}
	})
}

func TestNearest(t *testing.T) {
	for word, want := range map[string]string{"footprnt": "footprint", "Footprint": "footprint", "naem": "name", "note": "", "comment": ""} {
		if got, _ := notation.Nearest(word, []string{"name", "footprint"}); got != want {
			t.Errorf("Nearest(%q) = %q, want %q", word, got, want)
		}
	}
}

func TestTextCannotSteerATerminal(t *testing.T) {
	if got := notation.Printable("a\x1b[2J\n\u202eé"); got != `a\x1b[2J\n\u202eé` {
		t.Errorf("Printable = %s", got)
	}
	if got := notation.Quote("\x1b" + strings.Repeat("é", 100)); len(got) > 100 || !strings.HasPrefix(got, `"\x1b`) || !strings.HasSuffix(got, `é…"`) {
		t.Errorf("Quote = %s", got)
	}
}
