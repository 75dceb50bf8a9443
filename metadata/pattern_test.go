package metadata

import (
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/internal/testing/golden"
)

// plainMatch tries every way, the shortest run first, on text with no percent signs.
func plainMatch(pattern, path string) (wild string, ok bool) {
	switch {
	case pattern == "":
		return "", path == ""
	case pattern[0] == '*':
		for i := range len(path) + 1 {
			if rest, ok := plainMatch(pattern[1:], path[i:]); ok {
				return path[:i] + rest, true
			}
		}
	case path == "":
	case pattern[0] == '?':
		rest, ok := plainMatch(pattern[1:], path[1:])
		return path[:1] + rest, ok && path[0] != '/'
	case pattern[0] == '$' && pattern[1] == path[0]:
		return plainLiteral(pattern[2:], path[1:])
	case pattern[0] != '$' && pattern[0] == path[0]:
		return plainLiteral(pattern[1:], path[1:])
	}
	return "", false
}

// plainLiteral goes on after a literal, and leaves a gap before a wildcard.
func plainLiteral(pattern, path string) (string, bool) {
	wild, ok := plainMatch(pattern, path)
	if strings.IndexAny(pattern, "*?") == 0 {
		wild = "|" + wild
	}
	return wild, ok
}

func verbatim(text string) path { return path{unitsOf(text), written} }

func agreesWithPlain(text, path string) bool {
	p, err := compilePattern(text, true)
	if err != nil {
		return true
	}
	wild, ok := p.match(verbatim(path))
	wantWild, want := plainMatch(text, path)
	if strings.IndexAny(text, "*?") != 0 { // The first wildcard has no other before it.
		wantWild = strings.TrimPrefix(wantWild, "|")
	}
	loose, _ := compilePattern(text, false)
	_, looseOK := loose.match(verbatim(path))
	_, wantLoose := plainMatch(strings.ToLower(text), strings.ToLower(path))
	return ok == want && looseOK == wantLoose && (!ok || textOf(wild) == wantWild)
}

func TestPatternsAgreeWithAPlainMatcher(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		text := strings.Join(rapid.SliceOfN(rapid.SampledFrom([]string{"*", "*", "?", "a", "A", "/", "$$", "$*"}), 0, 6).Draw(t, "pattern"), "")
		for paths := []string{""}; len(paths[0]) < 5; paths = paths[1:] {
			if !agreesWithPlain(text, paths[0]) {
				t.Fatalf("%q on %q", text, paths[0])
			}
			for _, c := range "aA/$*" {
				paths = append(paths, paths[0]+string(c))
			}
		}
	})
}

func FuzzPattern(f *testing.F) {
	f.Add("/a*?$$", "/ab/c$")
	f.Add("/%2f*é", "/%2Fé")
	f.Fuzz(func(t *testing.T, text, path string) {
		if units := unitsOf(path); !slices.Equal(unitsOf(textOf(units)), units) {
			t.Fatalf("%q has no stable spelling", path)
		}
		plain := strings.Trim(text, "abAB/*?$") == "" && strings.Trim(path, "abAB/*$") == "" && len(text) < 12 && len(path) < 16
		if p, err := compilePattern(text, false); err == nil && !plain {
			p.match(verbatim(path))
		} else if !agreesWithPlain(text, path) {
			t.Fatalf("%q on %q", text, path)
		}
	})
}

func TestPatternsOnEncodedAndHostileInput(t *testing.T) {
	for pair, want := range map[[2]string]bool{
		{"/?", "/%20"}: true, {"/???", "/%20"}: false, {"/*20", "/%20"}: false, {"/a/b", "/a%2Fb"}: false, {"/a$?", "/a%3f"}: true, {"/é", "/%C3%A9"}: true,
		{strings.Repeat("*a", 1000) + "b", strings.Repeat("a", maxURL)}: false, // A backtracking matcher would never finish.
	} {
		p, _ := compilePattern(pair[0], false)
		if _, ok := p.match(verbatim(pair[1])); ok != want {
			t.Errorf("%.20q on %.20q = %v", pair[0], pair[1], ok)
		}
	}
}
