package metadata

import "github.com/cdni-fci/fci/internal/text/jsondoc"

// An auth is a method of authentication or authorization. Its type is itself a type of
// GenericMetadata (RFC 8006 §4.2.7), which a dCDN supports or does not.
type auth struct {
	typ   string
	value ref[generic]
}

var authShape = shapeOf("auth")

func authKind() kindOf[auth] { return newKind(authMetadata, (*reader).auth) }

func (r *reader) auth(v jsondoc.Value) *auth {
	fields := r.fields(authShape, v)
	typ := r.trimmed(fields["auth-type"])
	// The RFC calls the value a GenericMetadata object, and shows it bare.
	kind := newKind(typ, func(r *reader, v jsondoc.Value) *generic {
		if isWrapper(v) {
			return r.wrapper(v, typ)
		}
		r.checkExtension(typ, v)
		r.opaque(v)
		return &generic{}
	})
	kind.form = "auth"
	return &auth{typ, refTo(r, kind, fields["auth-value"])}
}

// method returns what a dCDN must enforce in order to use an Auth object. Its type is
// empty if there is no such object.
func (w *walk) method(from trail, linked ref[auth]) (Generic, error) {
	a, to, err := follow(w, from, linked)
	if a == nil {
		return Generic{}, err
	}
	g, _, err := follow(w, to, a.value)
	if err != nil {
		return Generic{}, err
	}
	return Generic{Type: a.typ, Mandatory: true, Incomprehensible: g.Incomprehensible}, nil
}
