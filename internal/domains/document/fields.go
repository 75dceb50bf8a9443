package document

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

func (r *reader) report(e *element, fault notation.Fault) {
	if !fault.Warning {
		r.errors++
	}
	switch {
	case r.errors > maxErrors:
		return
	case r.errors == maxErrors:
		fault = notation.Fault{Rule: jsondoc.RuleTooComplex, Message: fmt.Sprintf("reading stopped here, at the limit of %d errors", maxErrors), Fix: "correct these first"}
	}
	if e.value.Exists() {
		e.value.Accept(&fault)
		return
	}
	r.log.Add(jsondoc.ProblemAt(r.Name, max(e.line, 1), max(e.column, 1), fault))
}

func (r *reader) isOverLimit() bool { return r.elements > maxElements || r.errors >= maxErrors }

func (r *reader) fail(e *element, rule, message, fix string) {
	r.report(e, notation.Fault{Rule: rule, Message: message, Fix: fix})
}

func (r *reader) warn(e *element, rule, message, fix string) {
	r.report(e, notation.Fault{Rule: rule, Message: message, Fix: fix, Warning: true})
}

func (r *reader) overLimit(e *element, most int, what string) {
	r.fail(e, jsondoc.RuleTooComplex, fmt.Sprintf("there are more than the limit of %d %s", most, what), "send it in parts")
}

func (r *reader) missing(e *element, name string) {
	r.fail(e, jsondoc.RuleMissingMember, "the "+e.name+" has no "+name, "add it")
}

// check reports an error of the form "is wrong; do this".
func (r *reader) check(e *element, err error) {
	if err != nil {
		problem, fix, _ := strings.Cut(err.Error(), "; ")
		r.fail(e, "invalid-value", "the "+e.name+" "+problem, fix)
	}
}

// fields returns the children with known names. Any other is ignored (§4.1.6), unless it
// looks like a slip for one that is missing: <readonly> must not make an agent a writer.
func (r *reader) fields(e *element, known ...string) map[string]*element {
	found := map[string]*element{}
	for _, child := range e.children {
		if found[child.name] != nil {
			r.fail(child, jsondoc.RuleDuplicateKey, child.name+" is given twice", "keep one of them")
		} else if slices.Contains(known, child.name) {
			found[child.name] = child
		}
	}
	for _, child := range e.children {
		if found[child.name] == nil {
			r.ignore(child, slices.DeleteFunc(slices.Clone(known), func(name string) bool { return found[name] != nil }))
		}
	}
	if e.text != "" {
		r.check(e, errors.New("has text of its own; put it in one of "+strings.Join(known, ", ")))
	}
	return found
}

func (r *reader) ignore(e *element, missing []string) {
	const mostJudged = 10_000
	if r.ignored++; r.ignored > mostJudged {
		if r.ignored == mostJudged+1 && !r.Pulled {
			r.overLimit(e, mostJudged, "unknown elements")
		}
		return
	}
	if meant, near := notation.Nearest(e.name, missing); near {
		r.fail(e, "unknown-key", notation.Quote(e.name)+" is not known", "write "+notation.Quote(meant))
	} else {
		r.warn(e, "unknown-key", notation.Quote(e.name)+" is not known, and is ignored", "remove it")
	}
}

// items returns the items of a list, or none if there are too many.
func (r *reader) items(list *element, fewest, most int) (items []*element) {
	name := itemNames[list.name]
	for _, child := range list.children {
		if child.name == name {
			items = append(items, child)
		} else {
			r.ignore(child, []string{name})
		}
	}
	switch {
	case list.text != "":
		r.check(list, errors.New("has text of its own; put it in <"+name+">"))
	case len(items) < fewest:
		r.missing(list, name)
	case len(items) > most:
		r.overLimit(list, most, list.name)
		return nil
	}
	return items
}

// text is empty for an element that is not there.
func (r *reader) text(e *element, longest int) string {
	switch {
	case e == nil:
		return ""
	case e.children != nil:
		r.check(e, errors.New("is not plain text; in XML, write < as &lt;"))
	case utf8.RuneCountInString(e.text) > longest:
		r.check(e, fmt.Errorf("is longer than the limit of %d characters; shorten it", longest))
	case strings.ContainsFunc(e.text, isOutsideXML):
		r.check(e, errors.New("has a control character; remove it"))
	default:
		return strings.TrimSpace(e.text)
	}
	return ""
}

func isOutsideXML(c rune) bool {
	return c < ' ' && c != '\t' && c != '\n' && c != '\r' || c == 0xfffe || c == 0xffff
}

func (r *reader) optional(e *element, longest int) *string {
	if e == nil {
		return nil
	}
	return new(r.text(e, longest))
}

func (r *reader) required(parent *element, fields map[string]*element, name string, longest int, check func(string) error) string {
	before := r.errors
	text := r.text(fields[name], longest)
	if text != "" {
		r.check(fields[name], check(text))
	} else if r.errors == before {
		r.missing(parent, name)
	}
	return text
}

// boolean is nil for an element that is empty, or not there.
func (r *reader) boolean(e *element) *bool {
	switch notation.Lower(r.text(e, shortText)) {
	case "":
	case "true", "1":
		return new(true)
	case "false", "0":
		return new(false)
	default:
		r.check(e, errors.New("is neither true nor false; write one of them"))
	}
	return nil
}

func (r *reader) number(e *element, least int32) int32 {
	n, err := strconv.ParseInt(cmp.Or(r.text(e, shortText), "0"), 10, 32)
	if err != nil || n < int64(least) {
		r.check(e, fmt.Errorf("is not a whole number; write one from %d to %d", least, math.MaxInt32))
	}
	return int32(n)
}
