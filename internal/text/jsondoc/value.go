package jsondoc

import (
	"bytes"
	"iter"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// A Kind is a JSON type, by the name that JSON Schema gives it.
type Kind string

// The kinds of value. Absent is the kind of the zero Value.
const (
	Absent  Kind = ""
	Null    Kind = "null"
	Boolean Kind = "boolean"
	Number  Kind = "number"
	String  Kind = "string"
	Array   Kind = "array"
	Object  Kind = "object"
)

// A Value is a place in a document. The zero Value is absent: it has no members,
// elements or text, so look-ups can be chained.
type Value struct {
	doc   *Document
	index uint32
}

// Root returns the top value, which is absent if the document is not JSON.
func (d *Document) Root() Value {
	if len(d.tape) == 0 {
		return Value{}
	}
	return Value{doc: d}
}

// Exists reports whether v is in a document.
func (v Value) Exists() bool { return v.doc != nil }

// Kind returns the type of v.
func (v Value) Kind() Kind {
	if !v.Exists() {
		return Absent
	}
	switch v.doc.text[v.start()] {
	case '"':
		return String
	case '{':
		return Object
	case '[':
		return Array
	case 'n':
		return Null
	case 't', 'f':
		return Boolean
	}
	return Number
}

func (v Value) start() uint32 { return v.doc.tape[v.index].start }

// last returns the index of the last token of v.
func (v Value) last() uint32 {
	if c := v.doc.text[v.start()]; c == '{' || c == '[' {
		return v.doc.tape[v.index].end
	}
	return v.index
}

func (v Value) next() Value { return Value{v.doc, v.last() + 1} }

// Raw returns the JSON text of v. The caller must not change it.
func (v Value) Raw() []byte {
	if !v.Exists() {
		return nil
	}
	return v.doc.text[v.start():v.doc.tape[v.last()].end]
}

// Bytes returns a string's content, or any other value's JSON text. The caller
// must not change it.
func (v Value) Bytes() []byte {
	raw := v.Raw()
	if len(raw) == 0 || raw[0] != '"' {
		return raw
	}
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1]
	}
	text, _ := jsontext.AppendUnquote(nil, raw) // The scan has checked the string.
	return text
}

// Text is [Value.Bytes] as a string.
func (v Value) Text() string { return string(v.Bytes()) }

// Trimmed is [Value.Text] without white space around it.
func (v Value) Trimmed() string { return strings.TrimSpace(v.Text()) }

// Canonical returns v as compact JSON with sorted members. Numbers stay as written.
func (v Value) Canonical() string {
	text, _ := Canonical(v.Raw()) // Only a duplicate key fails, and that is reported.
	return text
}

// Canonical is [Value.Canonical] for JSON text.
func Canonical(raw []byte) (string, error) {
	text, err := jsontext.AppendFormat(nil, raw, jsontext.ReorderRawObjects(true))
	return string(text), err
}

// Elements yields the elements of an array.
func (v Value) Elements() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		if v.Kind() != Array {
			return
		}
		for e, end := (Value{v.doc, v.index + 1}), v.last(); e.index < end && !v.doc.effort.overLimit && yield(e); {
			e = e.next()
		}
	}
}

// Members yields the keys and values of an object.
func (v Value) Members() iter.Seq2[Value, Value] {
	return func(yield func(key, value Value) bool) {
		if v.Kind() != Object {
			return
		}
		for key, end := (Value{v.doc, v.index + 1}), v.last(); key.index < end && !v.doc.effort.overLimit && yield(key, key.next()); {
			key = key.next().next()
		}
	}
}

// Member returns the member of an object that has exactly this name.
func (v Value) Member(name string) Value {
	for key, value := range v.Members() {
		if string(key.Bytes()) == name {
			return value
		}
	}
	return Value{}
}

// Loosely is [Value.Member] for a name in any letter case, as a [Shape] reads it.
func (v Value) Loosely(name string) Value {
	for key, value := range v.Members() {
		if notation.Lower(key.Trimmed()) == notation.Lower(name) {
			return value
		}
	}
	return Value{}
}

// Sample returns the first element of a list, or else v itself.
func (v Value) Sample() Value {
	for element := range v.Elements() {
		return element
	}
	return v
}

// IsEmpty reports whether v is absent, null or has nothing between its brackets.
func (v Value) IsEmpty() bool { return !v.Exists() || v.Kind() == Null || v.last() == v.index+1 }

// Error records an error at v.
func (v Value) Error(rule, message, fix string) { v.report(Error, rule, message, fix) }

// Warn records a warning at v.
func (v Value) Warn(rule, message, fix string) { v.report(Warning, rule, message, fix) }

// Problem returns an error at v without recording it, for a document that is shared.
func (v Value) Problem(rule, message, fix string) Problem {
	v.doc = &Document{name: v.doc.name, original: v.doc.original, text: v.doc.text, tape: v.doc.tape}
	v.Error(rule, message, fix)
	return v.doc.Problems()[0]
}

// Accept records a fault, if there is one, and reports whether the value was read.
func (v Value) Accept(f *notation.Fault) bool {
	if f.Fatal() {
		v.Error(f.Rule, f.Message, f.Fix)
	} else if f != nil {
		v.Warn(f.Rule, f.Message, f.Fix)
	}
	return !f.Fatal()
}

// Is reports whether v has kind k, and records an error if it has not.
func (v Value) Is(k Kind) bool {
	if v.Kind() != k {
		v.wrongType([]string{string(k)})
	}
	return v.Kind() == k
}

func (v Value) report(s Severity, rule, message, fix string) {
	v.doc.record(Problem{Severity: s, Rule: rule, Message: message, Fix: fix, offset: int(v.start()), value: v})
}

func (v Value) brief() string {
	const most = 1024
	text := v.Bytes()
	if k := v.Kind(); (k == Object || k == Array) && len(text) <= most {
		return v.Canonical()
	}
	return strings.ToValidUTF8(string(text[:min(len(text), most)]), "")
}

// EscapePointer writes a member name as a step of a JSON pointer.
var EscapePointer = strings.NewReplacer("~", "~0", "/", "~1").Replace

func (v Value) pointer() string {
	var path strings.Builder
	for at := v.doc.Root(); at.index < v.index; {
		path.WriteByte('/')
		child, position := Value{v.doc, at.index + 1}, 0
		if at.Kind() == Object {
			for child.next().last() < v.index {
				child = child.next().next()
			}
			path.WriteString(EscapePointer(child.brief()))
			at = child.next()
			continue
		}
		for ; child.last() < v.index; position++ {
			child = child.next()
		}
		path.WriteString(strconv.Itoa(position))
		at = child
	}
	return path.String()
}
