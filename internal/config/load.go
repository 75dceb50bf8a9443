package config

import (
	"cmp"
	"errors"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
	"github.com/santhosh-tekuri/jsonschema/v5"

	"github.com/cdni-fci/fci/internal/jsondoc"
	"github.com/cdni-fci/fci/internal/notation"
)

// Load reads a configuration file over the defaults. The error for an invalid
// file is its [jsondoc.Problems].
func Load(name string) (Config, error) {
	data, err := os.ReadFile(name)
	if err != nil {
		return Config{}, err
	}
	c, problems := parse(name, data)
	c.anchor(filepath.Dir(name))
	c.Warnings = problems
	return c, problems.Err()
}

// A file is YAML, and the problems found in it.
type file struct {
	name string
	root ast.Node
	log  jsondoc.Log
}

func parse(name string, data []byte) (Config, jsondoc.Problems) {
	c, f := Default(), file{name: name}
	if instance := f.parseYAML(data); instance != nil {
		f.checkSchema(instance)
		if !f.log.Failed() && f.decode(instance, &c) {
			c.AddSources()
			for _, fault := range c.faults() {
				f.report(fault.pointer, fault.Fault)
			}
		}
	}
	problems := f.log.Problems()
	slices.SortStableFunc(problems, func(a, b jsondoc.Problem) int { return cmp.Or(a.Line-b.Line, a.Column-b.Column) })
	return c, problems
}

// parseYAML returns the document in the untyped form that jsonschema takes.
func (f *file) parseYAML(data []byte) (instance any) {
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(jsondoc.ToUTF8(data)))
	parsed, err := parser.ParseBytes([]byte(text), 0)
	if err == nil {
		docs := slices.DeleteFunc(parsed.Docs, func(d *ast.DocumentNode) bool { return d.Body == nil || d.Body.Type() == ast.DirectiveType })
		if len(docs) == 0 {
			return nil
		}
		if f.root = docs[0].Body; len(docs) > 1 {
			f.reportAt(docs[1].Body.GetToken(), "", notation.Fault{Rule: jsondoc.RuleSyntax, Message: "there is a second YAML document", Fix: "remove the --- line"})
		}
		err = yaml.NodeToValue(f.root, &instance)
	}
	if err == nil {
		return instance
	}
	fault := notation.Fault{Rule: jsondoc.RuleSyntax, Message: err.Error(), Fix: "check the indentation (spaces, not tabs), colons and quotes"}
	var at *token.Token
	if located, ok := errors.AsType[yaml.Error](err); ok {
		at, fault.Message = located.GetToken(), located.GetMessage()
	}
	f.reportAt(at, "", fault)
	return nil
}

func (f *file) checkSchema(instance any) {
	err := jsondoc.Schema("config").Validate(instance)
	invalid, ok := errors.AsType[*jsonschema.ValidationError](err)
	if !ok {
		if err != nil {
			f.report("", notation.Fault{Rule: jsondoc.RuleWrongType, Message: err.Error(), Fix: "use only text, numbers, lists and mappings"})
		}
		return
	}
	for _, leaf := range jsondoc.Leaves(invalid) {
		schema, at := jsondoc.SchemaOf(leaf), leaf.InstanceLocation
		fault := notation.Fault{Rule: "invalid-value", Message: cmp.Or(keyPath(at), "the configuration") + " is not valid", Fix: "write " + schema.Description}
		switch path.Base(leaf.KeywordLocation) {
		case "additionalProperties":
			f.reportUnknownKeys(at, slices.Sorted(maps.Keys(schema.Properties)), leaf.Message)
			continue
		case "required":
			fault.Rule, fault.Message, fault.Fix = jsondoc.RuleMissingMember, keyPath(at)+": "+leaf.Message, "add what is missing"
		case "type":
			fault.Rule, fault.Message = jsondoc.RuleWrongType, fault.Message+": "+leaf.Message
			fault.Fix = "write " + cmp.Or(schema.Description, "the settings indented below it")
		}
		f.report(at, fault)
	}
}

func (f *file) reportUnknownKeys(at string, known []string, message string) {
	node, _ := f.find(at)
	mapping, _ := node.(*ast.MappingNode)
	reported := false
	for i := 0; mapping != nil && i < len(mapping.Values); i++ {
		key := mapping.Values[i].Key
		name := key.GetToken().Value
		if slices.Contains(known, name) || key.IsMergeKey() {
			continue
		}
		fix := "use one of " + strings.Join(known, ", ")
		if meant, near := notation.Nearest(name, known); near {
			fix = "write " + notation.Quote(meant)
		}
		f.reportAt(key.GetToken(), at+"/"+jsondoc.EscapePointer(name), notation.Fault{Rule: "unknown-key", Message: "unknown key " + notation.Quote(name), Fix: fix})
		reported = true
	}
	if !reported { // The key came through an alias.
		f.report(at, notation.Fault{Rule: "unknown-key", Message: message, Fix: "use one of " + strings.Join(known, ", ")})
	}
}

func (f *file) decode(instance any, c *Config) bool {
	data, err := json.Marshal(instance)
	if err == nil {
		err = json.Unmarshal(data, c)
	}
	if err == nil {
		return true
	}
	at := ""
	if semantic, ok := errors.AsType[*json.SemanticError](err); ok && semantic.Err != nil {
		at, err = string(semantic.JSONPointer), semantic.Err
	}
	f.report(at, notation.Fault{Rule: "invalid-value", Message: keyPath(at) + ": " + err.Error(), Fix: "correct the value"})
	return false
}

// find returns the node at a JSON pointer, or the nearest above it, and the token
// that best marks its place.
func (f *file) find(pointer string) (ast.Node, *token.Token) {
	node, at := f.root, f.root.GetToken()
	for _, step := range strings.Split(pointer, "/")[1:] {
		switch n := node.(type) {
		case *ast.MappingNode:
			i := slices.IndexFunc(n.Values, func(v *ast.MappingValueNode) bool { return v.Key.GetToken().Value == step })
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

func (f *file) report(pointer string, fault notation.Fault) {
	_, at := f.find(pointer)
	f.reportAt(at, pointer, fault)
}

func (f *file) reportAt(at *token.Token, pointer string, fault notation.Fault) {
	p := jsondoc.Problem{File: f.name, Line: 1, Column: 1, Pointer: pointer, Severity: jsondoc.Error, Rule: fault.Rule, Message: fault.Message, Fix: fault.Fix}
	if at != nil {
		p.Line, p.Column = at.Position.Line, at.Position.Column
	}
	if fault.Warning {
		p.Severity = jsondoc.Warning
	}
	f.log.Add(p)
}

// keyPath turns "/limits/nesting" into "limits.nesting".
func keyPath(pointer string) string {
	return strings.ReplaceAll(strings.TrimPrefix(pointer, "/"), "/", ".")
}
