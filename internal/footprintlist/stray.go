package footprintlist

import (
	"github.com/cdni-fci/fci/internal/jsondoc"
	"github.com/cdni-fci/fci/internal/notation"
)

// CheckStrays objects to footprints under members of object other than its known
// fields. Where list, the real one, is empty, ignoring them would mean "everywhere".
func CheckStrays(object jsondoc.Value, fields jsondoc.Fields, list string) {
	known := map[jsondoc.Value]bool{}
	for _, value := range fields {
		known[value] = true
	}
	for key, value := range object.Members() {
		if known[value] || !holdsFootprint(key, value) {
			continue
		}
		message, fix := notation.Quote(key.Text())+" holds a footprint, but is not a member that is read", "put it in the list "+notation.Quote(list)
		if fields[list].IsEmpty() {
			key.Error("misspelt-restriction", message, fix)
		} else {
			key.Warn("unknown-member", message, fix)
		}
	}
}

func holdsFootprint(key, value jsondoc.Value) bool {
	if _, isType := ProperType(key.Trimmed()); isType {
		return value.Kind() == jsondoc.Array
	}
	for element := range value.Elements() {
		value = element
		break
	}
	_, typed := ProperType(value.Member("type").Trimmed())
	return typed || value.Member("footprint-type").Exists()
}
