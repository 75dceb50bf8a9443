package publish

import (
	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/wire/layout"
)

// Resource ids.
const (
	FCIMap         = "fcimap"
	FCIMapFiltered = "fcimap-filtered"
	CDNI           = "cdnifci"
	CDNIFiltered   = "cdnifci-filtered"
	NetworkMap     = "networkmap"
	PropertyMap    = "propmap"
	PropertyLookup = "propmap-lookup"
	Paths          = layout.PathsID
	Updates        = "updates"
)

const mediaTypePropertyMap = "application/alto-propmap+json"

// An Item is a resource that every publication has.
type Item struct {
	ID string // empty for one that is not part of ALTO
	alto.Entry
	// Other labels, found in the specifications' examples, for what the item returns and takes.
	AlsoLabelled, AlsoAccepts string

	get   func(*Publication) (*Resource, error)
	query func(*Publication, []byte, capabilities.ReadOptions) (*Resource, error)
}

var propertyMappings = alto.EntryCapabilities{Mappings: map[string][]string{
	"ipv4": {property}, "ipv6": {property}, "asn": {property}, "countrycode": {property}, "subdivisioncode": {property},
}}

// Catalog lists the items, each after those it uses. The routes and the directory
// are made from it.
var Catalog = []*Item{
	{
		ID: FCIMap, Entry: alto.Entry{URI: layout.FCIMap, MediaType: capabilities.FCIMap.MediaType()},
		AlsoLabelled: "application/alto-fcimap+json",
		get:          func(p *Publication) (*Resource, error) { return p.fcimap().resource, nil },
	},
	{
		ID: FCIMapFiltered, Entry: alto.Entry{URI: layout.FCIMapFiltered, MediaType: capabilities.FCIMap.MediaType(), Accepts: "application/alto-cdni-fcimapfilter+json"},
		AlsoLabelled: "application/alto-fcimap+json",
		query: func(p *Publication, input []byte, o capabilities.ReadOptions) (*Resource, error) {
			return p.fcimap().filter(input, o)
		},
	},
	{
		ID: CDNI, Entry: alto.Entry{URI: layout.CDNI, MediaType: capabilities.CDNI.MediaType()},
		get: func(p *Publication) (*Resource, error) { return p.cdni().resource, nil },
	},
	{
		ID: CDNIFiltered, Entry: alto.Entry{URI: layout.CDNIFiltered, MediaType: capabilities.CDNI.MediaType(), Accepts: "application/alto-cdnifilter+json"},
		AlsoAccepts: "application/cdnifilter+json",
		query: func(p *Publication, input []byte, o capabilities.ReadOptions) (*Resource, error) {
			return p.cdni().filter(input, o)
		},
	},
	{
		ID: NetworkMap, Entry: alto.Entry{URI: layout.NetworkMap, MediaType: alto.MediaTypeNetworkMap},
		get: func(p *Publication) (*Resource, error) { return p.networkMap(), nil },
	},
	{
		ID: PropertyMap, Entry: alto.Entry{URI: layout.PropertyMap, MediaType: mediaTypePropertyMap, Uses: []string{CDNI}, Capabilities: propertyMappings},
		get: func(p *Publication) (*Resource, error) { return p.propertyMap() },
	},
	{
		ID: PropertyLookup, Entry: alto.Entry{
			URI: layout.PropertyLookup, MediaType: mediaTypePropertyMap, Accepts: "application/alto-propmapparams+json",
			Uses: []string{CDNI}, Capabilities: propertyMappings,
		},
		query: func(p *Publication, input []byte, o capabilities.ReadOptions) (*Resource, error) {
			return p.index().lookup(input, o)
		},
	},
	{
		ID: Paths, Entry: alto.Entry{URI: layout.Paths, MediaType: layout.MediaTypePaths},
		get: func(p *Publication) (*Resource, error) { return p.paths(), nil },
	},
	{
		Entry:        alto.Entry{URI: layout.OpenCaching, MediaType: capabilities.Capabilities.MediaType()},
		AlsoLabelled: layout.MediaTypeOpenCaching,
		get:          func(p *Publication) (*Resource, error) { return p.OpenCaching(), nil },
	},
}

func (e encoded) filter(input []byte, options capabilities.ReadOptions) (*Resource, error) {
	body, err := e.Filter(input, options)
	switch {
	case err != nil:
		return nil, err
	case &body[0] == &e.Body[0]:
		return e.resource, nil
	}
	return NewResource(body, e.Tag), nil
}

// Answer returns an item's resource. One that takes input answers a repeated
// request from a cache. The error for bad input is an [*alto.Error].
func (p *Publication) Answer(item *Item, input []byte, options capabilities.ReadOptions) (*Resource, error) {
	if item.get != nil {
		return item.get(p)
	}
	return p.answers.get(item, input, func() (*Resource, error) {
		r, err := item.query(p, input, options)
		return r, RequestError(err, input)
	})
}

// Directory returns the information resource directory of a node whose root is at a
// URL, or at the root of its host for "".
func Directory(root string) *Resource {
	d := alto.Directory{Meta: alto.DirectoryMeta{DefaultNetworkMap: NetworkMap}, Resources: map[string]alto.Entry{}}
	updates := alto.Entry{
		URI: root + layout.Updates, MediaType: alto.MediaTypeUpdateStream, Accepts: alto.MediaTypeUpdateParams,
		Capabilities: alto.EntryCapabilities{IncrementalChanges: map[string]string{}, StreamControl: true},
	}
	for _, item := range Catalog {
		if item.ID != "" {
			entry := item.Entry
			entry.URI = root + entry.URI
			d.Resources[item.ID] = entry
			updates.Uses = append(updates.Uses, item.ID)
			updates.Capabilities.IncrementalChanges[item.ID] = alto.MediaTypeJSONPatch
		}
	}
	d.Resources[Updates] = updates
	return NewResource(marshal(&d), "")
}
