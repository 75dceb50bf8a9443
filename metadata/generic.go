package metadata

import (
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// Generic describes a GenericMetadata object. Its value is left out, because that may
// hold an origin's credentials.
type Generic struct {
	Type             string `json:"type"`
	Mandatory        bool   `json:"mandatory-to-enforce"`
	Incomprehensible bool   `json:"incomprehensible"`
}

type generic struct {
	Generic
	value ref[value]
	links []*link // all that its value holds, at any depth
}

// key is the same for two spellings of a type.
func (g *generic) key() string { return notation.Lower(g.Type) }

// A value is what a decision needs of a generic-metadata-value. At most one field is set.
type value struct {
	sources []ref[source]
	methods []ref[auth]
	acl     *acl
	cache   *cacheRule
	denial  string // why it lets nothing be served
}

// The GenericMetadata types of RFC 8006 §4.2.
const (
	sourceMetadata = "MI.SourceMetadata"
	locationACL    = "MI.LocationACL"
	timeWindowACL  = "MI.TimeWindowACL"
	protocolACL    = "MI.ProtocolACL"
	authorization  = "MI.DeliveryAuthorization"
	cacheMetadata  = "MI.Cache"
	authMetadata   = "MI.Auth"
	grouping       = "MI.Grouping"
)

var (
	genericTypes = []string{sourceMetadata, locationACL, timeWindowACL, protocolACL, authorization, cacheMetadata, authMetadata, grouping}

	genericKind = newKind("", (*reader).generic)

	genericShape        = shapeOf("generic", "incomprehensible", "safe-to-redistribute")
	sourceMetadataShape = listShapeOf("source-metadata")
	authorizationShape  = listShapeOf("delivery-authorization")
	cacheShape          = shapeOf("cache")
	groupingShape       = shapeOf("grouping")
)

func properType(given string) string {
	if i := slices.IndexFunc(genericTypes, func(t string) bool { return notation.Lower(t) == notation.Lower(given) }); i >= 0 {
		return genericTypes[i]
	}
	return given
}

// isWrapper tells a GenericMetadata object from a bare value. The RFC gives both one
// payload type, so a link may lead to either.
func isWrapper(v jsondoc.Value) bool {
	for key := range v.Members() {
		if strings.HasPrefix(notation.Lower(key.Trimmed()), "generic-metadata") {
			return true
		}
	}
	return false
}

func (r *reader) generic(v jsondoc.Value) *generic {
	if v != r.root {
		return r.wrapper(v, "")
	}
	if r.ptype != "" && !isWrapper(v) {
		g := &generic{Generic: Generic{Type: properType(r.ptype), Mandatory: true}}
		g.value.object = r.value(g.Type, v)
		g.links = r.links
		return g
	}
	g := r.wrapper(v, r.ptype)
	r.ptype = g.Type
	return g
}

// wrapper reads a whole GenericMetadata object, of the expected type if there is one.
func (r *reader) wrapper(v jsondoc.Value, expected string) *generic {
	fields := r.fields(genericShape, v)
	given := fields["generic-metadata-type"]
	g := &generic{Generic: Generic{properType(r.trimmed(given)), fields["mandatory-to-enforce"].Text() != "false", fields["incomprehensible"].Text() == "true"}}
	if !given.Exists() {
		return g
	}
	if expected != "" && !strings.EqualFold(expected, g.Type) {
		given.Error("payload-type", "the type "+notation.Quote(expected)+" belongs here", "correct the type, or what leads to this object")
	}
	if meant, near := notation.Nearest(g.Type, knownTypes()); near && notation.Lower(meant) != g.key() {
		given.Warn("unknown-metadata", notation.Quote(g.Type)+" is kept as an unknown type", "write "+notation.Quote(meant)+" if that was meant")
	}
	// Table 2. We transform nothing, so it does not matter whether we understand it.
	if r.transit && fields["safe-to-redistribute"].Text() == "false" {
		if g.Incomprehensible = true; fields["incomprehensible"].Exists() {
			r.texts[fields["incomprehensible"]] = "true"
		} else {
			r.marks[v] = true
		}
	}
	valueKind := newKind(g.Type, func(r *reader, v jsondoc.Value) *value { return r.value(g.Type, v) })
	valueKind.form = "value"
	before := len(r.links)
	g.value = refTo(r, valueKind, fields["generic-metadata-value"])
	g.links = r.links[before:]
	return g
}

// value reads the value of a type of RFC 8006. Any other is opaque to a decision.
func (r *reader) value(typ string, v jsondoc.Value) *value {
	if isWrapper(v) && slices.Contains(genericTypes, typ) { // Read as a value, an ACL would allow all.
		v.Error(jsondoc.RuleWrongType, "a whole GenericMetadata object stands where its value belongs", "link to it from the list of metadata instead")
		return &value{}
	}
	switch typ {
	case sourceMetadata:
		list := r.fields(sourceMetadataShape, v)["sources"]
		if list.Exists() && list.IsEmpty() {
			return &value{denial: "it lists no source"}
		}
		return &value{sources: refsTo(r, sourceKind(), list)}
	case locationACL, timeWindowACL, protocolACL:
		return &value{acl: r.acl(typ, v)}
	case cacheMetadata:
		fields := r.fields(cacheShape, v)
		return &value{cache: &cacheRule{
			path: r.pattern(fields["exclude-path-pattern"], true), limitsQuery: fields["include-query-strings"].Exists(), query: r.list(fields["include-query-strings"]),
		}}
	case authorization:
		list := r.fields(authorizationShape, v)["delivery-auth-methods"]
		if list.Exists() && list.IsEmpty() {
			return &value{denial: "it lists no method that could authorise a request"}
		}
		return &value{methods: refsTo(r, authKind(), list)}
	case authMetadata:
		return &value{methods: []ref[auth]{{object: r.auth(v)}}}
	case grouping:
		r.fields(groupingShape, v)
		return &value{}
	}
	r.checkExtension(typ, v)
	return r.opaque(v)
}

// opaque finds the links in a value whose form is not known. They are known by "href"
// alone (RFC 8006 §4.3.1), and a dCDN will follow them.
func (r *reader) opaque(v jsondoc.Value) *value {
	look := func(inner jsondoc.Value) {
		if isOpaqueLink(inner) {
			refTo(r, opaqueKind(r.linkedParts[inner]), inner)
		} else {
			r.opaque(inner)
		}
	}
	for _, member := range v.Members() {
		look(member)
	}
	for element := range v.Elements() {
		look(element)
	}
	return &value{}
}

func isOpaqueLink(v jsondoc.Value) bool { return v.Member("href").Exists() }
