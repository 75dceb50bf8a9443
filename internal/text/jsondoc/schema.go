package jsondoc

import (
	"io"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v5"

	"github.com/cdni-fci/fci/schemas"
)

const schemaBase = "embedded:///"

var compiler = struct {
	sync.Mutex
	*jsonschema.Compiler
}{Compiler: newCompiler()}

func newCompiler() *jsonschema.Compiler {
	c := jsonschema.NewCompiler()
	c.ExtractAnnotations = true // Descriptions become fixes.
	c.LoadURL = func(url string) (io.ReadCloser, error) { return schemas.FS.Open(strings.TrimPrefix(url, schemaBase)) }
	return c
}

// Schema compiles an embedded schema, such as "fcimap", or one of its
// definitions, such as "fcimap#entry". It panics if there is none.
func Schema(name string) *jsonschema.Schema {
	file, definition, inner := strings.Cut(name, "#")
	url := schemaBase + file + ".schema.json"
	if inner {
		url += "#/definitions/" + definition
	}
	return compile(url)
}

// SchemaOf returns the schema whose keyword e broke.
func SchemaOf(e *jsonschema.ValidationError) *jsonschema.Schema {
	return compile(e.AbsoluteKeywordLocation[:strings.LastIndex(e.AbsoluteKeywordLocation, "/")])
}

func compile(url string) *jsonschema.Schema {
	compiler.Lock()
	defer compiler.Unlock()
	return compiler.MustCompile(url)
}

// ShapeOf returns the shape of an embedded schema, compiled on first use.
func ShapeOf(name string, aliases map[string]string, guarded ...string) func() *Shape {
	return sync.OnceValue(func() *Shape {
		s := NewShape(Schema(name))
		s.Aliases, s.Guarded = aliases, guarded
		return s
	})
}

// Leaves returns the errors at the ends of e's causes.
func Leaves(e *jsonschema.ValidationError) []*jsonschema.ValidationError {
	if len(e.Causes) == 0 {
		return []*jsonschema.ValidationError{e}
	}
	var all []*jsonschema.ValidationError
	for _, cause := range e.Causes {
		all = append(all, Leaves(cause)...)
	}
	return all
}
