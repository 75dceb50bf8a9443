package metadata

import (
	"slices"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// An extension is a type of GenericMetadata from a later RFC. Only a dCDN acts on its
// value, so it is checked, and otherwise treated as an unknown type is: it keeps its
// spelling, its links and its need.
type extension struct {
	typ     string
	section string // that defines it
	check   func(checker, jsondoc.Value)
}

var extensions = []extension{
	{"MI.FallbackTarget", "RFC 8804 §3.1", checker.fallbackTarget},
	{"MI.UriSigning", "RFC 9246 §4.4", checker.uriSigning},
	{"MI.ACMEDelegationMethod", "RFC 9538 §3.1", checker.acmeDelegation},
	{delegatedCredentials, "RFC 9677 §4", checker.delegatedCredentials},
}

// knownTypes returns the types of RFC 8006 and the extensions.
func knownTypes() []string {
	types := slices.Clone(genericTypes)
	for _, e := range extensions {
		types = append(types, e.typ)
	}
	return types
}

// checkExtension warns of what is wrong in a value, if its type is an extension. It must
// come before [reader.opaque], which makes the links that it asks to have checked.
func (r *reader) checkExtension(typ string, v jsondoc.Value) {
	i := slices.IndexFunc(extensions, func(e extension) bool { return notation.Lower(e.typ) == notation.Lower(typ) })
	if i < 0 {
		return
	}
	c := checker{r, extensions[i].section}
	if isWrapper(v) {
		c.warn(v, "a whole GenericMetadata object stands where its value belongs", "keep only its value here")
		return
	}
	extensions[i].check(c, v)
}

// A part is an object inside an extension's value, which a link may stand for.
type part struct {
	name    string
	section string
	check   func(checker, jsondoc.Value)
}

// part checks an object now or, if v is a link, when that is followed.
func (c checker) part(name string, v jsondoc.Value, check func(checker, jsondoc.Value)) {
	if isOpaqueLink(v) {
		c.reader.linkedParts[v] = part{name, c.section, check}
	} else if v.Exists() {
		check(c, v)
	}
}

// opaqueKind is the kind of a link in an opaque value. With the zero part it checks nothing.
func opaqueKind(p part) kindOf[value] {
	kind := newKind("", func(r *reader, v jsondoc.Value) *value {
		if p.check != nil {
			p.check(checker{r, p.section}, v)
		}
		return r.opaque(v)
	})
	kind.form = "opaque"
	kind.part = p.name
	return kind
}
