package capabilities

import (
	"maps"
	"path"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// An editor that uses the schema must check the same types that the reader does.
func TestSchemaAndTableHaveTheSameTypes(t *testing.T) {
	inSchema, inTable := map[string]string{}, map[string]string{}
	for _, rule := range jsondoc.Schema("capabilities#entry").AllOf {
		location := rule.Then.Properties["capability-value"].Ref.Location
		inSchema[rule.If.Properties["capability-type"].Constant[0].(string)] = path.Base(location)
	}
	for _, k := range kinds {
		if k.schema != "" {
			inTable[k.rfcType] = k.schema
		}
	}
	if !maps.Equal(inSchema, inTable) {
		t.Errorf("the schema has %v, and the table %v", inSchema, inTable)
	}
}

func TestMeant(t *testing.T) {
	for given, want := range map[string]string{
		"delivery": DeliveryProtocol, "delivery_protocols": DeliveryProtocol, "FCI.Loging": "FCI.Logging", "telemetry": Telemetry,
		"fci.logging": "", "LOGGING": "", "vendor.Thing": "",
	} {
		if got, _ := Meant(given); got != want {
			t.Errorf("%s: got %q, want %q", given, got, want)
		}
	}
}

// apidiff does not look inside an internal type, so this uses all that was released of it.
func TestProblemKeepsItsFields(t *testing.T) {
	p := Problem{File: "f", Line: 1, Column: 2, Pointer: "/p", Severity: "error", Rule: "r", Message: "m", Fix: "x", More: 3}
	all := Problems{p}
	if p.String() != "f:1:2: error: m [r]" || !strings.Contains(p.Report(), "fix: x") ||
		all.Count("error") != 4 || all.Err() == nil || all.FirstError() != p || !strings.HasPrefix(all.Error(), p.String()) {
		t.Error(p.Report())
	}
}
