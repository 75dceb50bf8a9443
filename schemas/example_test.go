package schemas_test

import (
	"fmt"

	"github.com/santhosh-tekuri/jsonschema/v5"

	"github.com/cdni-fci/fci/schemas"
)

func Example() {
	text, _ := schemas.FS.ReadFile("fcimap.schema.json")
	schema := jsonschema.MustCompileString("fcimap.schema.json", string(text))
	fmt.Println(schema.Validate(map[string]any{"fcimap": []any{}}) == nil)
	fmt.Println(schema.Validate(map[string]any{"fcimap": "all"}) == nil)
	// Output:
	// true
	// false
}
