package metadata

import (
	"slices"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A source is somewhere to acquire content from.
type source struct {
	protocol string
	auth     ref[auth]
}

var sourceShape = shapeOf("source", "acquisition-auth")

func sourceKind() kindOf[source] { return newKind("MI.Source", (*reader).source) }

func (r *reader) source(v jsondoc.Value) *source {
	fields := r.fields(sourceShape, v)
	for e := range fields["endpoints"].Elements() {
		if e.Is(jsondoc.String) {
			r.endpoint(e)
		}
	}
	return &source{r.protocolName(fields["protocol"]), refTo(r, authKind(), fields["acquisition-auth"])}
}

// acquisition returns needs that let a dCDN use at least one of the sources, or none if
// no dCDN can. Needs cannot pair a protocol with an auth type, so they are chosen such
// that any pairing is a source: those without authentication if there are any, and
// otherwise those with the most preferred auth type.
func (w *walk) acquisition(from trail, sources []ref[source]) ([]aggregate.Need, error) {
	var types []string
	protocolsWith := map[string][]string{} // by auth type
	for _, linked := range sources {
		s, to, err := follow(w, from, linked)
		if err != nil {
			return nil, err
		}
		method, err := w.method(to, s.auth)
		if err != nil {
			return nil, err
		}
		if method.Incomprehensible {
			continue
		}
		key := notation.Lower(method.Type)
		if protocolsWith[key] == nil {
			types = append(types, method.Type)
		}
		protocolsWith[key] = append(protocolsWith[key], s.protocol)
	}
	by := func(protocols []string) aggregate.Need {
		return aggregate.Need{Name: capabilities.AcquisitionProtocol, Values: slices.Compact(slices.Sorted(slices.Values(protocols)))}
	}
	if open := protocolsWith[""]; open != nil {
		return []aggregate.Need{by(open)}, nil
	}
	if types == nil {
		return nil, nil
	}
	protocols := by(protocolsWith[notation.Lower(types[0])])
	types = slices.DeleteFunc(types, func(typ string) bool {
		return slices.ContainsFunc(protocols.Values, func(p string) bool { return !slices.Contains(protocolsWith[notation.Lower(typ)], p) })
	})
	return []aggregate.Need{protocols, {Name: capabilities.Metadata, Values: types}}, nil
}
