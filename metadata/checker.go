package metadata

import (
	"slices"
	"strconv"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A checker holds a value to a section of an RFC. It uses no shape, because a shape
// reports errors, quotes values and has slips mended when they are published.
type checker struct {
	reader  *reader
	section string
}

// warn must be given no text from a value, which may be secret.
func (c checker) warn(v jsondoc.Value, message, fix string) {
	defer v.Citing(c.section)()
	v.Warn(jsondoc.RuleNonconforming, message, fix)
}

var kindNames = map[jsondoc.Kind]string{
	jsondoc.Object: "an object", jsondoc.Array: "a list", jsondoc.String: "a string", jsondoc.Boolean: "true or false",
}

// is reports whether v has a kind, and warns if it is present with another.
func (c checker) is(v jsondoc.Value, kind jsondoc.Kind) bool {
	if v.Exists() && v.Kind() != kind {
		c.warn(v, "this is not "+kindNames[kind], "write "+kindNames[kind])
	}
	return v.Kind() == kind
}

// object checks the names of an object's members. They count only as they are written,
// since that is how a dCDN gets them.
func (c checker) object(v jsondoc.Value, required []string, optional ...string) {
	if !c.is(v, jsondoc.Object) {
		return
	}
	for _, name := range required {
		if !v.Member(name).Exists() {
			c.warn(v, "the member "+notation.Quote(name)+" is missing", "add "+notation.Quote(name)+" to this object")
		}
	}
	names := slices.Concat(required, optional)
	for key := range v.Members() {
		if meant, near := notation.Nearest(key.Text(), names); near && meant != key.Text() {
			c.warn(key, "a dCDN will not read "+notation.Quote(key.Text())+" as "+notation.Quote(meant), "write "+notation.Quote(meant)+" if that was meant")
		}
	}
}

// seconds returns a whole number, and warns if v is present and is something else.
func (c checker) seconds(v jsondoc.Value) (int64, bool) {
	seconds, err := strconv.ParseInt(string(v.Raw()), 10, 64)
	if v.Exists() && err != nil {
		c.warn(v, "this is not a whole number of seconds", "write digits, without quotes")
	}
	return seconds, err == nil
}
