package metadata

import (
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/jsondoc"
	"github.com/cdni-fci/fci/internal/notation"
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
}

// key is the same for two spellings of a type.
func (g *generic) key() string { return notation.Lower(g.Type) }

// A value is what a decision needs of a generic-metadata-value. At most one field is set.
type value struct {
	sources []ref[source]
	acl     *acl
	cache   *cacheRule
}

type source struct{ protocol string }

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
	sourceKind  = newKind("MI.Source", (*reader).source)
	authKind    = newKind(authMetadata, (*reader).auth)

	genericShape        = shapeOf("generic", "incomprehensible", "safe-to-redistribute")
	sourceMetadataShape = shapeOf("source-metadata", "sources")
	sourceShape         = shapeOf("source")
	authorizationShape  = shapeOf("delivery-authorization", "delivery-auth-methods")
	cacheShape          = shapeOf("cache")
	authShape           = shapeOf("auth")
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
	isLinked := v == r.root
	if isLinked && r.ptype != "" && !isWrapper(v) {
		typ := properType(r.ptype)
		return &generic{Generic{Type: typ, Mandatory: true}, ref[value]{object: r.value(typ, v)}}
	}
	fields := r.fields(genericShape, v)
	given := fields["generic-metadata-type"]
	g := &generic{Generic: Generic{properType(given.Trimmed()), fields["mandatory-to-enforce"].Text() != "false", fields["incomprehensible"].Text() == "true"}}
	if !given.Exists() {
		return g
	}
	if isLinked && r.ptype != "" && !strings.EqualFold(r.ptype, g.Type) {
		given.Error("payload-type", "the link to this document expects "+notation.Quote(r.ptype), "correct the type, or the link")
	} else if isLinked {
		r.ptype = g.Type
	}
	if meant, near := notation.Nearest(g.Type, genericTypes); near && meant != g.Type {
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
	g.value = refTo(r, valueKind, fields["generic-metadata-value"])
	return g
}

// value reads the value of a known type. Any other is opaque.
func (r *reader) value(typ string, v jsondoc.Value) *value {
	if isWrapper(v) && slices.Contains(genericTypes, typ) { // Read as a value, an ACL would allow all.
		v.Error(jsondoc.RuleWrongType, "a whole GenericMetadata object stands where its value belongs", "link to it from the list of metadata instead")
		return &value{}
	}
	switch typ {
	case sourceMetadata:
		return &value{sources: refsTo(r, sourceKind, r.fields(sourceMetadataShape, v)["sources"])}
	case locationACL, timeWindowACL, protocolACL:
		return &value{acl: r.acl(typ, v)}
	case cacheMetadata:
		fields := r.fields(cacheShape, v)
		return &value{cache: &cacheRule{
			path: readPattern(fields["exclude-path-pattern"], true), limitsQuery: fields["include-query-strings"].Exists(), query: texts(fields["include-query-strings"]),
		}}
	case authorization:
		refsTo(r, authKind, r.fields(authorizationShape, v)["delivery-auth-methods"])
	case authMetadata:
		r.auth(v)
	case grouping:
		r.fields(groupingShape, v)
	}
	return &value{}
}

func (r *reader) source(v jsondoc.Value) *source {
	fields := r.fields(sourceShape, v)
	for e := range fields["endpoints"].Elements() {
		if e.Is(jsondoc.String) {
			readEndpoint(e)
		}
	}
	refTo(r, authKind, fields["acquisition-auth"])
	return &source{readProtocol(fields["protocol"])}
}

func (r *reader) auth(v jsondoc.Value) *value {
	fields := r.fields(authShape, v)
	opaque := newKind(fields["auth-type"].Trimmed(), func(*reader, jsondoc.Value) *value { return &value{} })
	opaque.form = "auth"
	refTo(r, opaque, fields["auth-value"])
	return &value{}
}
