package router

import (
	"testing"

	"github.com/cdni-fci/fci/aggregate"
)

func TestOnlyEqualContentsShareAPlan(t *testing.T) {
	contents := func() []Content {
		need := func(name string, values ...string) aggregate.Need { return aggregate.Need{Name: name, Values: values} }
		x, y := Terms{Needs: []aggregate.Need{need("x")}}, Terms{Needs: []aggregate.Need{need("y")}}
		return []Content{
			{}, {Scheme: "a"}, {Host: "a"}, {KeepScheme: true}, {Needs: x.Needs},
			{Needs: []aggregate.Need{need("x", "y")}}, {Needs: []aggregate.Need{need("xy")}}, {Needs: []aggregate.Need{need("x"), need("y")}},
			{Special: map[string]Terms{"": x}}, {Special: map[string]Terms{"a": x}}, {Special: map[string]Terms{"a": {Refusal: "x"}}},
			{Special: map[string]Terms{"a": x, "b": y}}, {Special: map[string]Terms{"a": y, "b": x}},
		}
	}
	for i, a := range contents() {
		for j, b := range contents() {
			if (keyOf(a) == keyOf(b)) != (i == j) {
				t.Errorf("%+v and %+v", a, b)
			}
		}
	}
}
