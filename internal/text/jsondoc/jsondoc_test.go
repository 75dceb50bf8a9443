package jsondoc_test

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/tailscale/hujson"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

func parse(text string) *jsondoc.Document { return jsondoc.Parse("f", []byte(text), jsondoc.Limits{}) }

func TestProblemsPointAtTheirPlace(t *testing.T) {
	for text, want := range map[string]string{
		"":                            "f:1:1: error: the document is empty [empty-document]",
		"{\"é\": 1,\r\n \"é\": 2}":    `f:2:2: error: the member "é" appears twice in one object [duplicate-key]`,
		`{"a": 1, "\u0061": 2}`:       `f:1:10: error: the member "a" appears twice in one object [duplicate-key]`,
		`["é", 1 2]`:                  "f:1:9: error: invalid character '2' after array element (expecting ',' or ']') [syntax]",
		`{"a": [1`:                    "f:1:9: error: the document ends before it is complete [syntax]",
		"```json\n{}\n```":            "f:1:1: error: this is a Markdown fence, not JSON [syntax]",
		"[\u00a01]":                   "f:1:2: error: this is a no-break space [syntax]",
		"\n<html>":                    "f:2:1: error: the document is HTML or XML, not JSON [syntax]",
		`{} {}`:                       "f:1:4: error: there is more text after the document [syntax]",
		`{“a”: 1}`:                    "f:1:2: error: JSON has only straight double quotes [syntax]",
		"[\"caf\xe9\"]":               "f:1:6: error: the text is not UTF-8 [syntax]",
		strings.Repeat("[", 1<<20):    "f:1:65: error: nesting is deeper than the limit of 64 [too-deep]",
		"// a\n[/* é */ 1,\n 2 3,\n]": "f:3:4: error: invalid character '3' after array element (expecting ',' or ']') [syntax]",
	} {
		if err := parse(text).Problems().Err(); err == nil || err.Error() != want {
			t.Errorf("%.40q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestLimitsAreInclusive(t *testing.T) {
	for limits, fails := range map[jsondoc.Limits]bool{{MaxBytes: 4, MaxDepth: 2}: false, {MaxBytes: 3}: true, {MaxDepth: 1}: true} {
		if got := jsondoc.Parse("f", []byte("[[]]"), limits).Failed(); got != fails {
			t.Errorf("%+v: failed = %v", limits, got)
		}
	}
}

func TestReportShowsTheTextAndAFix(t *testing.T) {
	d := parse("{\n\t\"a/b\": [0, {\"c\": \"x\"}]\n}")
	for element := range d.Root().Member("a/b").Elements() {
		if c := element.Member("c"); c.Exists() {
			c.Warn("rule", "odd\x1b", "mend it")
		}
	}
	want := `f:2:19: warning: odd\x1b [rule]
    | "a/b": [0, {"c": "x"}]
    |                  ^
    at /a~1b/1/c
    fix: mend it
`
	if got := d.Problems()[0].Report(); got != want {
		t.Errorf("got\n%s", got)
	}
}

func TestRepeatsAreCappedAndCounted(t *testing.T) {
	d := parse("[" + strings.Repeat("0,", 999) + "0]")
	for element := range d.Root().Elements() {
		element.Is(jsondoc.String)
	}
	if ps := d.Problems(); len(ps) != 20 || ps.Count(jsondoc.Error) != 1000 {
		t.Errorf("%d listed, %d counted", len(ps), ps.Count(jsondoc.Error))
	}
}

func TestEncodings(t *testing.T) {
	const text = `["é😀"]`
	for _, mark := range []string{"", "\ufeff"} {
		var little, big []byte
		for _, unit := range utf16.Encode([]rune(mark + text)) {
			little, big = append(little, byte(unit), byte(unit>>8)), append(big, byte(unit>>8), byte(unit))
		}
		for _, data := range []string{mark + text, string(little), string(big)} {
			if d := parse(data); len(d.Problems()) > 0 || d.Root().Canonical() != text {
				t.Errorf("%q read as %q, %v", data, d.Root().Canonical(), d.Problems())
			}
		}
	}
}

func FuzzParseAgreesWithHuJSON(f *testing.F) {
	for _, seed := range []string{`{"a":[1,2,],}`, `[,]`, `{,}`, `[1,,]`, `{"a":,}`, `["//", "\"/*"] // c`, `[1/**/,/*/*/]`, `[1] /*`, `1,`, `[1 /* */ 2]`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		d := parse(text + "\n")
		for _, p := range d.Problems() {
			if p.Line < 1 || p.Column < 1 || p.Fix == "" {
				t.Fatalf("incomplete problem %+v", p)
			}
		}
		// We differ on purpose over encodings, depth, a lone CR and lone surrogates.
		if len(text) > 64 || strings.ContainsFunc(text, func(r rune) bool { return r == 0 || r == '\r' || r > '~' }) || strings.Contains(text, `\u`) {
			return
		}
		want, err := hujson.Standardize([]byte(text + "\n"))
		if d.Root().Exists() != (err == nil) {
			t.Fatalf("%q: we say %v, hujson says %v", text, d.Problems(), err)
		}
		var ours, theirs bytes.Buffer
		if err == nil && (json.Compact(&ours, d.Root().Raw()) != nil || json.Compact(&theirs, want) != nil || ours.String() != theirs.String()) {
			t.Fatalf("%q: we read %s, hujson reads %s", text, &ours, &theirs)
		}
	})
}
