package publish

import (
	"errors"
	"fmt"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/alto"
)

// MediaTypePaths labels the extension resource that fci nodes read from each other.
const MediaTypePaths = "application/vnd.fci.paths+json"

func writePaths(routes []aggregate.Route) *Resource {
	content := marshal(&routes)
	tag := alto.VersionTag{ResourceID: Paths, Tag: hash(content)}
	return newResource(marshal(&struct {
		Meta   alto.Meta      `json:"meta"`
		Routes jsontext.Value `json:"routes"`
	}{alto.Meta{VTag: tag}, content}), tag.Tag, tag.Tag)
}

// ReadPaths reads a peer's paths resource.
func ReadPaths(data []byte) (routes []aggregate.Route, tag string, err error) {
	var paths struct {
		Meta   alto.Meta         `json:"meta"`
		Routes []aggregate.Route `json:"routes"`
	}
	if err := json.Unmarshal(data, &paths); err != nil {
		return nil, "", fmt.Errorf("invalid paths: %w", err)
	}
	if paths.Routes == nil {
		return nil, "", errors.New("invalid paths: there is no list of routes")
	}
	for _, r := range paths.Routes {
		if len(r.Path) == 0 { // It would pass for one of our own.
			return nil, "", errors.New("invalid paths: a route has no path")
		}
	}
	return paths.Routes, paths.Meta.VTag.Tag, nil
}
