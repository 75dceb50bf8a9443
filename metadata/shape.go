package metadata

import (
	"slices"
	"strings"
	"sync"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// restrictions are the members that allow more if they are in the wrong object and ignored.
var restrictions = []string{
	"metadata", "paths", "case-sensitive", "mandatory-to-enforce", "safe-to-redistribute", "incomprehensible",
	"locations", "times", "protocol-acl", "footprints", "windows", "protocols", "action", "delivery-auth-methods", "acquisition-auth",
}

// A shape is the form of one type of object.
type shape struct {
	*jsondoc.Shape
	// sole is the only member, if the object lifts a restriction by being without it.
	sole string
}

// shapeOf returns a definition of the schema, or its top for "". A near miss of a guarded
// member is an error.
func shapeOf(definition string, guarded ...string) func() shape {
	return sync.OnceValue(func() shape {
		name := "metadata"
		if definition != "" {
			name += "#" + definition
		}
		// The slip is in an example of the RFC.
		return shape{Shape: jsondoc.ShapeOf(name, map[string]string{"endpoint": "endpoints"}, guarded...)()}
	})
}

// listShapeOf is shapeOf for an object that has one optional list. Any JSON object would
// pass for one without its list, and allow all, so that must be empty.
func listShapeOf(definition string) func() shape {
	return sync.OnceValue(func() shape {
		s := shapeOf(definition)()
		s.sole = s.Members()[0]
		return s
	})
}

// fields checks an object, and notes the proper names of its members.
func (r *reader) fields(of func() shape, v jsondoc.Value) jsondoc.Fields {
	s := of()
	fields := s.Read(v)
	for key, value := range v.Members() {
		switch name, known := s.NameOf(key); {
		case known:
			r.rename(key, name)
		case s.sole != "" && !fields[s.sole].Exists() && !isVendorNote(name, value):
			key.Error(jsondoc.RuleRestriction, notation.Quote(key.Text())+" would be ignored, and without "+notation.Quote(s.sole)+" nothing is restricted",
				"put the list in "+notation.Quote(s.sole)+", or leave the object empty")
		case slices.Contains(restrictions, name) && (name != "metadata" || value.Kind() == jsondoc.Array) || holdsMetadata(value):
			key.Ignored(key.Text(), "move it to the object that it restricts")
		}
	}
	return fields
}

func isVendorNote(name string, value jsondoc.Value) bool {
	return strings.HasPrefix(name, "x-") && value.Kind() != jsondoc.Array && value.Kind() != jsondoc.Object
}

// holdsMetadata reports whether v is a GenericMetadata or a PathMatch, or a list of them.
func holdsMetadata(v jsondoc.Value) bool {
	v = v.Sample()
	return v.Member("generic-metadata-type").Exists() || v.Member("path-metadata").Exists()
}
