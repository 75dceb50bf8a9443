package config

import (
	"errors"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// parseYAML sets the root and the instance of f, unless the text is empty or broken.
func (f *file) parseYAML(data []byte) {
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(jsondoc.ToUTF8(data)))
	if f.checkLength(text); f.log.Failed() {
		return
	}
	if f.checkText(text); f.log.Failed() {
		return
	}
	tokens := lexer.Tokenize(text)
	f.checkNesting(tokens)
	if f.checkTokens(tokens); f.log.Failed() {
		return
	}
	parsed, err := parser.Parse(tokens, 0)
	if err == nil {
		docs := slices.DeleteFunc(parsed.Docs, func(d *ast.DocumentNode) bool { return d.Body == nil || d.Body.Type() == ast.DirectiveType })
		if len(docs) == 0 {
			return
		}
		if f.root = docs[0].Body; len(docs) > 1 {
			f.badSyntax(docs[1].Body.GetToken(), "there is a second YAML document", "remove the --- line")
		}
		err = yaml.NodeToValue(f.root, &f.instance)
	}
	if err == nil {
		f.checkAliases()
		return
	}
	f.instance = nil
	var at *token.Token
	message := err.Error()
	if located, ok := errors.AsType[yaml.Error](err); ok {
		at, message = located.GetToken(), located.GetMessage()
	}
	if strings.Contains(message, "already defined") {
		f.reportAt(at, "", notation.Fault{Rule: jsondoc.RuleDuplicateKey, Message: message, Fix: "keep one of them"})
	} else {
		f.badSyntax(at, message, "check the indentation (spaces, not tabs), colons and quotes")
	}
}

func (f *file) badSyntax(at *token.Token, message, fix string) {
	f.reportAt(at, "", notation.Fault{Rule: jsondoc.RuleSyntax, Message: message, Fix: fix})
}

// checkText names what pasting leaves behind, which YAML would read as something else.
func (f *file) checkText(text string) {
	for i, line := range strings.Split(text, "\n") {
		at := &token.Token{Position: &token.Position{Line: i + 1, Column: 1}}
		setting, _, _ := strings.Cut(line, "#")
		before, _, noBreak := strings.Cut(setting, "\u00a0")
		switch {
		case !utf8.ValidString(setting):
			f.badSyntax(at, "this line is not UTF-8", "save the file as UTF-8")
		case strings.HasPrefix(line, "```"):
			f.badSyntax(at, "this is a Markdown fence, not YAML", "remove the line")
		case noBreak && !strings.ContainsAny(before, `"'`):
			at.Position.Column += utf8.RuneCountInString(before)
			f.badSyntax(at, "this is a no-break space", "type an ordinary space")
		}
	}
}

var decimal = regexp.MustCompile(`^-?(0|[1-9][0-9]*)$`)

// checkTokens leaves plain decimals as the only numbers. YAML would read the AS
// number 010 as 8, and no setting is a fraction or infinite.
func (f *file) checkTokens(tokens token.Tokens) {
	for _, t := range tokens {
		switch t.Type {
		case token.TagType:
			f.badSyntax(t, "YAML tags such as "+notation.Quote(t.Value)+" are not read", "remove the tag, or put the value in quotes")
		case token.IntegerType, token.BinaryIntegerType, token.OctetIntegerType, token.HexIntegerType, token.FloatType, token.InfinityType, token.NanType:
			if !decimal.MatchString(t.Value) {
				t.Type = token.SingleQuoteType
			}
		}
	}
}

// find returns the node at a JSON pointer, or the nearest above it, and the token
// that best marks its place.
func (f *file) find(pointer string) (ast.Node, *token.Token) {
	node, at := f.root, f.root.GetToken()
	for _, step := range strings.Split(pointer, "/")[1:] {
		switch n := node.(type) {
		case *ast.MappingNode:
			i := slices.IndexFunc(n.Values, func(v *ast.MappingValueNode) bool { return jsondoc.EscapePointer(v.Key.GetToken().Value) == step })
			if i < 0 {
				return node, at
			}
			node, at = n.Values[i].Value, n.Values[i].Key.GetToken()
		case *ast.SequenceNode:
			i, err := strconv.Atoi(step)
			if err != nil || i >= len(n.Values) {
				return node, at
			}
			node, at = n.Values[i], n.Values[i].GetToken()
		}
		if anchor, ok := node.(*ast.AnchorNode); ok {
			node = anchor.Value
		}
	}
	return node, at
}

// setAside takes a faulty value out of the instance, so that the rest can be checked.
func (f *file) setAside(pointer string) {
	f.aside = append(f.aside, pointer)
	switch parent := f.valueAt(parentOf(pointer)).(type) {
	case map[string]any:
		delete(parent, path.Base(pointer))
	case []any:
		if n, err := strconv.Atoi(path.Base(pointer)); err == nil {
			parent[n] = nil // The others keep their positions.
		}
	}
	if pointer == "" {
		f.instance = nil
	}
}

func parentOf(pointer string) string { return pointer[:max(0, strings.LastIndex(pointer, "/"))] }

// valueAt returns the part of the instance at a JSON pointer.
func (f *file) valueAt(pointer string) any {
	at := f.instance
	for _, step := range strings.Split(pointer, "/")[1:] {
		switch parent := at.(type) {
		case map[string]any:
			at = parent[step]
		case []any:
			n, _ := strconv.Atoi(step)
			at = parent[n]
		default:
			return nil
		}
	}
	return at
}
