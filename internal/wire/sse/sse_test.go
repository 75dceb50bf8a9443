package sse_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	peer "github.com/tmaxmax/go-sse"
	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/internal/testing/golden"
	"github.com/cdni-fci/fci/internal/wire/sse"
)

type failer interface {
	Fatalf(format string, args ...any)
}

func read(r io.Reader, limit int) (events []string, err error) {
	err = sse.Read(r, limit, func(e sse.Event) bool {
		events = append(events, e.Type+"|"+string(e.Data))
		return true
	})
	return events, err
}

func compact(t failer, document string) string {
	var b bytes.Buffer
	if err := json.Compact(&b, []byte(document)); err != nil {
		t.Fatalf("%q: %v", document, err)
	}
	return b.String()
}

// checkFraming reads a framed document back with both readers.
func checkFraming(t failer, document string) (framed string) {
	framed = string(sse.Data([]byte(document)))
	got, _ := read(strings.NewReader(framed), 1<<24)
	for e, err := range peer.Read(strings.NewReader(framed), &peer.ReadConfig{MaxEventSize: 1 << 24}) {
		if got = append(got, "|"+e.Data); err != nil {
			t.Fatalf("%v", err)
		}
	}
	if want := compact(t, document); len(got) != 2 || compact(t, got[0][1:]) != want || compact(t, got[1][1:]) != want {
		t.Fatalf("%q came back as %q", document, got)
	}
	return framed
}

func TestDataKeepsMeaningInBoundedLines(t *testing.T) {
	text := rapid.Custom(func(t *rapid.T) string {
		piece := rapid.SampledFrom([]string{"a", ",", `\"`, `\\`, `\n`, "é", ": ", "]"}).Draw(t, "piece")
		return `"` + strings.Repeat(piece, rapid.SampledFrom([]int{0, 1, 7, 300, 990}).Draw(t, "length")) + `"`
	})
	space := rapid.SampledFrom([]string{"", "", "", " ", "\n", "\r\n", "\r", "\n\n"})
	golden.Check(t, func(t *rapid.T) {
		var parts []string
		for range rapid.IntRange(0, 30).Draw(t, "parts") {
			depth := rapid.SampledFrom([]int{0, 1, 2500}).Draw(t, "depth")
			parts = append(parts, "{"+text.Draw(t, "key")+":"+space.Draw(t, "space")+strings.Repeat("[", depth)+text.Draw(t, "value")+strings.Repeat("]", depth)+"}")
		}
		for line := range strings.SplitSeq(checkFraming(t, "["+strings.Join(parts, ",")+"]"+space.Draw(t, "end")), "\n") {
			if len(line) > 2000 {
				t.Fatalf("a line has %d bytes", len(line))
			}
		}
	})
}

func FuzzData(f *testing.F) {
	f.Add("{\r\n\"a\\\\\": [1,\n\n2]}\n")
	f.Add(`["` + strings.Repeat(`,\"`, 1500) + `",1]`)
	f.Fuzz(func(t *testing.T, document string) {
		if sse.Data([]byte(document)); json.Valid([]byte(document)) {
			checkFraming(t, document)
		}
	})
}

func TestRead(t *testing.T) {
	for stream, want := range map[string][]string{
		"event: a\ndata: 1\ndata:2\n\n":          {"a|1\n2\n"},
		"event: a\r\ndata: 1\r\n\r\ndata: 2\r\r": {"a|1\n", "|2\n"},
		"\ufeffdata: 1\n\ufeffdata: 2\n\n":       {"|1\n"},
		"id: 1\nretry: 5\ndata\n\n":              {"|\n"},
		sse.KeepAlive + "data: 1\n: inside\n\n":  {"|", "|1\n"},
		"event: without data\n\ndata: 1\n\n":     {"|1\n"},
		"data: 1\n\nevent: cut short\ndata: 2\n": {"|1\n"},
		": cut short":                            nil,
	} {
		for _, r := range []io.Reader{strings.NewReader(stream), iotest.OneByteReader(strings.NewReader(stream))} {
			if got, err := read(r, 100); !slices.Equal(got, want) || !errors.Is(err, io.EOF) {
				t.Errorf("%q: got %q, %v; want %q", stream, got, err, want)
			}
		}
	}
}

func TestReadBoundsAnEvent(t *testing.T) {
	for _, stream := range []string{"data: " + strings.Repeat("x", 200), strings.Repeat("data: x\n", 200), ":" + strings.Repeat("x", 200)} {
		if got, err := read(strings.NewReader(stream+"\n\n"), 100); got != nil || !strings.Contains(fmt.Sprint(err), "larger than the limit") {
			t.Errorf("got %q, %v", got, err)
		}
	}
}

// checkReading compares the events with data that the two readers find.
func checkReading(t failer, stream string) {
	stream += "\n\n\n"
	var want []string
	for e, err := range peer.Read(strings.NewReader(stream), &peer.ReadConfig{MaxEventSize: 1 << 24}) {
		if err == nil && e.Data != "" {
			want = append(want, e.Type+"|"+e.Data+"\n")
		}
	}
	var got []string
	_ = sse.Read(iotest.HalfReader(strings.NewReader(stream)), 1<<24, func(e sse.Event) bool {
		if len(e.Data) > 1 {
			got = append(got, e.Type+"|"+string(e.Data))
		}
		return true
	})
	if !slices.Equal(got, want) {
		t.Fatalf("%q: got %q, want %q", stream, got, want)
	}
}

func TestReadAgreesWithAnotherReader(t *testing.T) {
	piece := rapid.SampledFrom([]string{"\ndata: ", "data", "\nevent:", "id", ":", " ", "x", "\n", "\n\n", "\r", "\r\n"})
	golden.Check(t, func(t *rapid.T) { checkReading(t, strings.Join(rapid.SliceOfN(piece, 10, 60).Draw(t, "pieces"), "")) })
}

func FuzzRead(f *testing.F) {
	f.Add("event: a\r\ndata: 1\n: b\rdata\n\ndata:  2")
	f.Fuzz(func(t *testing.T, stream string) {
		if !strings.Contains(stream, "\ufeff") { // The other reader also drops one after blank lines.
			checkReading(t, stream)
		}
	})
}
