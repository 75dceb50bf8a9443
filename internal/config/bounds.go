package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/goccy/go-yaml/token"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// The YAML library's cost grows with the square of the nesting, and an alias stands for all
// that it names.
const (
	maxFileBytes = 8 << 20
	maxItems     = 400_000
	maxKeys      = 50_000
	maxNesting   = 64
	maxIndent    = 256
	maxExpanded  = 2_000_000
	maxFaults    = 1000 // that are looked into
)

func (f *file) overLimit(at *token.Token, most int, what string) {
	f.reportAt(at, "", notation.Fault{
		Rule: jsondoc.RuleTooComplex, Message: fmt.Sprintf("the configuration is over the limit of %d %s", most, what),
		Fix: "check that this is the right file, and put long lists of addresses in files of their own",
	})
}

// checkLength comes before the text is cut into tokens, each of which takes 250 bytes.
func (f *file) checkLength(text string) {
	items := 0
	for _, mark := range []string{"\n", ",", "[", "]", "{", "}", "- ", ": ", "? ", " *", " &", `""`, "''"} {
		items += strings.Count(text, mark)
	}
	if items > maxItems {
		f.overLimit(nil, maxItems, "lines and items")
	}
}

func (f *file) checkNesting(tokens token.Tokens) {
	depth, keys := 0, 0
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			depth++
			keys++
		case token.SequenceEndType, token.MappingEndType:
			depth = max(depth-1, 0)
		case token.MappingValueType:
			keys++
		}
		opensBlock := t.Type == token.SequenceEntryType || t.Type == token.MappingKeyType || t.NextType() == token.MappingValueType
		switch {
		case depth > maxNesting:
			f.overLimit(t, maxNesting, "levels of brackets")
		case depth == 0 && opensBlock && t.Position.Column > maxIndent:
			f.overLimit(t, maxIndent, "columns of indentation")
		case keys > maxKeys:
			f.overLimit(t, maxKeys, "keys and brackets")
		default:
			continue
		}
		return
	}
}

// checkAliases drops the instance if it is too large once its aliases are written out.
func (f *file) checkAliases() {
	left := maxExpanded
	var visit func(value any, depth int)
	visit = func(value any, depth int) {
		if left--; depth > maxIndent {
			left = -1
		}
		var inside []any
		switch v := value.(type) {
		case string:
			left -= len(v) / 64
		case []any:
			inside = v
		case map[string]any:
			inside = slices.Collect(maps.Values(v))
		}
		for i := 0; i < len(inside) && left >= 0; i++ {
			visit(inside[i], depth+1)
		}
	}
	if visit(f.instance, 0); left < 0 {
		f.instance = nil
		f.overLimit(nil, maxExpanded, "values, with its aliases written out")
	}
}
