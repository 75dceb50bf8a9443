package alto

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// maxSplices is about where one pass over the document for each operation stops
// being cheaper than the library, which parses it again at each level of a path.
const maxSplices = 32

type operation struct {
	Op    string         `json:"op"`
	Path  string         `json:"path"`
	Value jsontext.Value `json:"value"`
}

// splice applies the usual JSON Patch, a few changes to values and list elements, by
// cutting the text. For any other, a wrong one included, it reports false.
func splice(body, patch []byte) (_ []byte, ok bool) {
	var operations []operation
	if json.Unmarshal(patch, &operations) != nil || len(operations) > maxSplices {
		return nil, false
	}
	for _, o := range operations {
		if body, ok = o.splice(body); !ok {
			return nil, false
		}
	}
	return body, ok
}

func (o operation) splice(body []byte) ([]byte, bool) {
	d := jsontext.NewDecoder(bytes.NewBuffer(body))
	inList, ok := seek(d, o.Path)
	if !ok || o.Op != "remove" && o.Value == nil {
		return nil, false
	}
	before := int(d.InputOffset()) // Just after the bracket, the element before, or the name.
	first := body[before-1] == '['
	if o.Op == "add" && inList {
		switch {
		case !first:
			return slices.Concat(body[:before], []byte(","), o.Value, body[before:]), true
		case d.PeekKind() != ']':
			return slices.Concat(body[:before], o.Value, []byte(","), body[before:]), true
		}
		return slices.Concat(body[:before], o.Value, body[before:]), true
	}
	old, err := d.ReadValue()
	end := int(d.InputOffset())
	switch {
	case err != nil:
	case o.Op == "replace":
		return slices.Concat(body[:end-len(old)], o.Value, body[end:]), true
	case o.Op == "remove" && inList:
		rest := body[end:]
		if first {
			rest = bytes.TrimPrefix(bytes.TrimLeft(rest, " \t\r\n"), []byte(","))
		}
		return slices.Concat(body[:before], rest), true
	}
	return nil, false
}

// seek reads up to the value at a JSON pointer, or to where a list would have it.
func seek(d *jsontext.Decoder, pointer string) (inList, ok bool) {
	if !strings.HasPrefix(pointer, "/") {
		return false, false
	}
	for step := range jsontext.Pointer(pointer).Tokens() {
		open, err := d.ReadToken()
		if inList = open.Kind() == '['; err != nil || !inList && open.Kind() != '{' {
			return false, false
		}
		if inList && !seekElement(d, step) || !inList && !seekMember(d, step) {
			return false, false
		}
	}
	return inList, true
}

func seekElement(d *jsontext.Decoder, step string) bool {
	index, err := strconv.ParseUint(step, 10, 31)
	for ; err == nil && index > 0; index-- {
		_, err = d.ReadValue()
	}
	return err == nil
}

func seekMember(d *jsontext.Decoder, step string) bool {
	for d.PeekKind() == '"' {
		name, err := d.ReadToken()
		if err != nil || name.String() == step {
			return err == nil
		}
		if _, err := d.ReadValue(); err != nil {
			return false
		}
	}
	return false
}
