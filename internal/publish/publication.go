// Package publish turns one advertisement into every resource that partners can
// ask for. Each is made at most once, on first use.
package publish

import (
	"sync"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/wire/paths"
)

// Content is what a publication says, and to what kind of reader.
type Content struct {
	Routes []aggregate.Route
	Lists  capabilities.Reading
	// Drained keeps even NONE out of the RFC dialects.
	Drained bool
	// Geo lets the fcimap say narrowing terms as prefixes.
	Geo *geo.DB
}

// Equal reports whether c and d make the same publication.
func (c Content) Equal(d Content) bool {
	return c.Lists == d.Lists && c.Drained == d.Drained && c.Geo == d.Geo && paths.Equal(c.Routes, d.Routes)
}

// A Publication is safe for concurrent use.
type Publication struct {
	Content
	Advertisement capabilities.Advertisement // the union of the routes
	Losses        func() []Loss

	fcimap, cdni, openCaching func() encoded
	index                     func() *entityIndex
	networkMap, paths         func() *Resource
	propertyMap               func() (*Resource, error)
	answers                   answerCache
}

type encoded struct {
	*capabilities.Encoding
	resource *Resource
}

// New returns the publication of c.
func New(c Content) *Publication {
	p := &Publication{Content: c, Advertisement: aggregate.Reach(c.Routes)}
	p.fcimap, p.cdni, p.openCaching = p.encoder(capabilities.FCIMap), p.encoder(capabilities.CDNI), p.encoder(capabilities.Capabilities)
	p.Losses = sync.OnceValue(func() []Loss { return Losses(p.Advertisement, c.Lists, c.Geo) })
	p.index = sync.OnceValue(func() *entityIndex { return newEntityIndex(p.cdni().Encoding) })
	p.networkMap = sync.OnceValue(func() *Resource { return p.index().networkMap() })
	p.propertyMap = sync.OnceValues(func() (*Resource, error) { return p.index().propertyMap() })
	p.paths = sync.OnceValue(func() *Resource {
		body, tag := paths.Write(c.Routes)
		return newResource(body, tag, tag)
	})
	return p
}

func (p *Publication) encoder(d capabilities.Dialect) func() encoded {
	return sync.OnceValue(func() encoded {
		a := p.Advertisement
		if d == capabilities.FCIMap {
			a = p.Geo.Flatten(a)
		} else if p.Drained {
			a = capabilities.Advertisement{}
		}
		e := a.Encode(capabilities.Format{Dialect: d, Lists: p.Lists})
		return encoded{e, newResource(e.Body, e.Tag, e.Tag)}
	})
}

// OpenCaching returns the advertisement as Open Caching has it.
func (p *Publication) OpenCaching() *Resource { return p.openCaching().resource }

// Tag returns the version tag of the fcimap.
func (p *Publication) Tag() string { return p.fcimap().Tag }

// A Loss is something that one of the resources leaves unsaid.
type Loss struct {
	Resource string `json:"resource"`
	Partner  string `json:"partner,omitzero"` // if only that partner's view has it
	capabilities.Loss
}

// Losses returns what the resources of an advertisement leave out.
func Losses(a capabilities.Advertisement, lists capabilities.Reading, db *geo.DB) []Loss {
	var losses []Loss
	for _, l := range db.Flatten(a).Losses(capabilities.Format{Dialect: capabilities.FCIMap, Lists: lists}) {
		losses = append(losses, Loss{Resource: FCIMap, Loss: l})
	}
	for _, l := range a.Losses(capabilities.Format{Dialect: capabilities.CDNI, Lists: lists}) {
		losses = append(losses, Loss{Resource: CDNI, Loss: l})
	}
	for _, l := range entityLosses(a) {
		losses = append(losses, Loss{Resource: PropertyMap, Loss: l})
	}
	return losses
}

// marshal writes a response whose types cannot fail to encode.
func marshal[Response comparable](response Response) []byte {
	data, err := json.Marshal(response, json.Deterministic(true))
	if err != nil {
		panic(err)
	}
	return append(data, '\n')
}
