// Package layout says where an fci node has its resources, for the node and for
// the clients that recognise one.
package layout

import (
	"net/url"
	"regexp"
	"strings"
)

// The paths of the resources, below the node's root.
const (
	Directory      = "/directory"
	FCIMap         = "/fcimap"
	FCIMapFiltered = "/fcimap/filtered"
	CDNI           = "/cdnifci"
	CDNIFiltered   = "/cdnifci/filtered"
	NetworkMap     = "/networkmap"
	PropertyMap    = "/propmap"
	PropertyLookup = "/propmap/lookup"
	Paths          = "/fci/paths"
	OpenCaching    = "/OC/FCI/advertisement"
	Subscription   = "/OC/FCI/subscription"
	Updates        = "/updates"
	Metadata       = "/metadata"
	DomainMetadata = "/CDNI/MI/metadata"
	DomainTrigger  = "/CDNI/MI/trigger"
)

// The id and the media type of the resource that only fci nodes have.
const (
	PathsID        = "fci-paths"
	MediaTypePaths = "application/vnd.fci.paths+json"
)

// MediaTypeOpenCaching labels every body of the Open Caching API.
const MediaTypeOpenCaching = "application/cdni"

// PartnerAdvice is for someone who has taken another of a node's listeners for a peer.
const PartnerAdvice = "write the address of its partner listener (--listen), and then " + Directory

// Advertisements lists the resources that hold a node's whole offer.
var Advertisements = []string{FCIMap, CDNI, Paths, OpenCaching}

// Root returns the path that comes before one of resources in u. It is not empty
// behind a proxy that serves the node under a prefix.
func Root(u *url.URL, resources ...string) (prefix string, found bool) {
	for _, resource := range resources {
		if prefix, found = strings.CutSuffix(u.EscapedPath(), resource); found {
			return prefix, true
		}
	}
	return "", false
}

// Resolve returns where uri leads in an fci node's reply for one of resources, which
// came from base. A node writes paths from its own root, and knows of no prefix.
func Resolve(base *url.URL, uri string, resources ...string) (*url.URL, error) {
	if prefix, found := Root(base, resources...); found && strings.HasPrefix(uri, "/") && !strings.HasPrefix(uri, "//") {
		return base.Parse(base.Scheme + "://" + base.Host + prefix + uri)
	}
	return base.Parse(uri)
}

// Resolver returns how to resolve the URIs of the directory that came from base, given
// the URI that it has for [PathsID]. By that, a node's directory is told from any other.
func Resolver(base *url.URL, pathsURI string) func(uri string) (*url.URL, error) {
	if pathsURI != Paths {
		return base.Parse
	}
	return func(uri string) (*url.URL, error) { return Resolve(base, uri, Directory) }
}

var (
	metadataPath = regexp.MustCompile(`^(.*)` + Metadata + `(/[0-9a-f]{32})?$`)
	metadataLink = regexp.MustCompile(`^` + Metadata + `/[0-9a-f]{32}$`)
)

// MetadataLink returns link, which was found in the document from base. If a node made
// it from the Host header alone, the scheme and the prefix of base are put back.
func MetadataLink(base, link *url.URL) *url.URL {
	from := metadataPath.FindStringSubmatch(base.Path)
	if from == nil || link.Host != base.Host || !metadataLink.MatchString(link.Path) {
		return link
	}
	return &url.URL{Scheme: base.Scheme, Host: base.Host, Path: from[1] + link.Path}
}
