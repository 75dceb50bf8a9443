package rope_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/internal/testing/golden"
	"github.com/cdni-fci/fci/internal/wire/rope"
)

// prefixes are the elements of a list that makes about ten pieces.
var prefixes = func() []string {
	random := rand.New(rand.NewPCG(1, 2))
	list := make([]string, 25_000)
	for i := range list {
		list[i] = fmt.Sprintf(`"10.%d.%d.%d/32"`, random.IntN(256), random.IntN(256), random.IntN(256))
	}
	return list
}()

// oddities are elements that could be mistaken for one string, or for several.
var oddities = []string{`1`, `null`, `"a,b"`, `","`, `"a\",\"1"`, `"\\"`, `["1","2"]`, `{"a":"1","b":"2"}`, `{",":","}`, ` "1"`, `""`}

func document(elements []string) []byte { return []byte("[" + strings.Join(elements, ",") + "]") }

// drawElements returns the first of the prefixes, at least so many, with a few oddities among them.
func drawElements(t *rapid.T, least int) []string {
	count := len(prefixes) - rapid.IntRange(0, len(prefixes)-least).Draw(t, "left out")
	elements := slices.Clone(prefixes[:count])
	for range rapid.IntRange(0, 4).Draw(t, "oddities") {
		elements = insert(t, elements, rapid.SampledFrom(oddities).Draw(t, "oddity"))
	}
	return elements
}

func insert(t *rapid.T, elements []string, element string) []string {
	percent := rapid.SampledFrom([]int{50, 25, 75, 40, 60, 10, 90, 0, 100}).Draw(t, "percent")
	return slices.Insert(elements, len(elements)*percent/100, element)
}

func TestCutKeepsTheBytes(t *testing.T) {
	var cutter rope.Cutter
	golden.Check(t, func(t *rapid.T) {
		want := document(drawElements(t, 0))
		text := bytes.Clone(want)
		r := cutter.Cut(text)
		if len(r) > 1 {
			clear(text) // Pieces are copies, or one would keep a whole old version alive.
		}
		var written bytes.Buffer
		n, err := r.WriteTo(&written)
		if err != nil || int(n) != len(want) || r.Len() != len(want) || !bytes.Equal(r.Bytes(), want) || !bytes.Equal(written.Bytes(), want) {
			t.Fatalf("%d bytes became %d, of which %d were written: %v", len(want), r.Len(), n, err)
		}
	})
}

func TestAlikeDocumentsSharePiecesOnlyThroughOneCutter(t *testing.T) {
	unshared := func(r, other rope.Rope) int {
		return len(slices.DeleteFunc(slices.Clone(r), func(p *rope.Piece) bool { return slices.Contains(other, p) }))
	}
	golden.Check(t, func(t *rapid.T) {
		var cutter, another rope.Cutter
		elements := drawElements(t, len(prefixes))
		before := cutter.Cut(document(elements))
		text := document(insert(t, elements, `"192.0.2.0/24"`))
		after, foreign := cutter.Cut(text), another.Cut(text)
		if n := unshared(after, before); len(after) < 6 || n < 1 || n > 3 {
			t.Fatalf("one more element made %d of %d pieces new", n, len(after))
		}
		if unshared(foreign, after) != len(foreign) {
			t.Fatal("two cutters share a piece")
		}
	})
}

func TestStringsCountsOnlyRunsOfPlainStrings(t *testing.T) {
	plain := regexp.MustCompile(`^"[^",\\]*"$`)
	notPlain := slices.DeleteFunc(slices.Clone(oddities), plain.MatchString)
	counted := 0
	golden.Check(t, func(t *rapid.T) {
		elements := drawElements(t, 0)
		// The oracle is where each element was put: ends[i] is just after its comma.
		ends, at := make([]int, len(elements)), len("[")
		for i, element := range elements {
			at += len(element) + len(",")
			ends[i] = at
		}
		start := 0
		for _, piece := range new(rope.Cutter).Cut(document(elements)) {
			before, startsWell := slices.BinarySearch(ends, start)
			start += len(piece.Text)
			last, endsWell := slices.BinarySearch(ends, start)
			want := 0
			if startsWell && endsWell && last < len(elements)-1 {
				run := elements[before+1 : last+1]
				if !slices.ContainsFunc(run, func(e string) bool { return slices.Contains(notPlain, e) }) {
					want = len(run)
				}
			}
			if piece.Strings != want {
				t.Fatalf("the piece that ends at %d has %d strings, not %d", start, piece.Strings, want)
			}
			counted += want
		}
	})
	if counted == 0 {
		t.Error("no piece was a run of strings")
	}
}

func TestALedgerCountsEachPieceOnce(t *testing.T) {
	var pieces []*rope.Piece
	for i := range 6 {
		pieces = append(pieces, &rope.Piece{Text: make([]byte, 1, 1<<i)})
	}
	golden.Check(t, func(t *rapid.T) {
		var ledger rope.Ledger
		var held []rope.Rope
		t.Repeat(map[string]func(*rapid.T){
			"add": func(t *rapid.T) {
				r := rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 3).Draw(t, "rope")
				ledger.Add(r)
				held = append(held, r)
			},
			"remove": func(t *rapid.T) {
				if len(held) == 0 {
					t.Skip()
				}
				i := rapid.IntRange(0, len(held)-1).Draw(t, "rope")
				ledger.Remove(held[i])
				held = slices.Delete(held, i, i+1)
			},
			"": func(t *rapid.T) {
				want := 0
				for _, piece := range pieces {
					if slices.Contains(slices.Concat(held...), piece) {
						want += cap(piece.Text)
					}
				}
				if ledger.Bytes() != want {
					t.Fatalf("%d bytes, not %d", ledger.Bytes(), want)
				}
			},
		})
	})
}
