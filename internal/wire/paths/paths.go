// Package paths reads and writes the resource that fci nodes follow each other by:
// exact offers, with the nodes that they came through.
package paths

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/wire/layout"
)

// Write returns the document of routes, and its version tag.
func Write(routes []aggregate.Route) (body []byte, tag string) {
	content, _ := json.Marshal(routes, json.Deterministic(true)) // The model holds only UTF-8.
	content = append(content, '\n')
	sum := sha256.Sum256(content)
	tag = hex.EncodeToString(sum[:16])
	body, _ = json.Marshal(struct {
		Meta   alto.Meta      `json:"meta"`
		Routes jsontext.Value `json:"routes"`
	}{alto.Meta{VTag: alto.VersionTag{ResourceID: layout.PathsID, Tag: tag}}, content})
	return append(body, '\n'), tag
}

// Equal reports whether two lists of routes are equal.
func Equal(a, b []aggregate.Route) bool {
	return slices.EqualFunc(a, b, func(x, y aggregate.Route) bool {
		return slices.Equal(x.Path, y.Path) && x.HopLimit == y.HopLimit && x.Advertisement.Equal(y.Advertisement)
	})
}

// Read reads a peer's paths resource. MaxDepth limits the JSON texts in it as if they
// stood in an advertisement.
func Read(data []byte, maxDepth int) (routes []aggregate.Route, tag string, err error) {
	var paths struct {
		Meta   alto.Meta         `json:"meta"`
		Routes []aggregate.Route `json:"routes"`
	}
	if err := json.Unmarshal(data, &paths, json.WithUnmarshalers(json.UnmarshalFromFunc(readOffers))); err != nil {
		return nil, "", fmt.Errorf("invalid paths: %w", err)
	}
	if paths.Routes == nil {
		return nil, "", errors.New("invalid paths: there is no list of routes")
	}
	if len(paths.Meta.VTag.Tag) > maxIDLength {
		return nil, "", errors.New("invalid paths: the version tag is too long")
	}
	for _, r := range paths.Routes {
		if err := cmp.Or(checkPath(r, paths.Routes[0]), checkDepth(r.Advertisement, maxDepth)); err != nil {
			return nil, "", fmt.Errorf("invalid paths: %w", err)
		}
	}
	return paths.Routes, paths.Meta.VTag.Tag, nil
}

const maxIDLength = 64

// recentOffers holds, by the hash of their text, the large offers decoded in the last
// moments. In a mesh the same ones come from every peer, and again with each new path.
var recentOffers sync.Map

const (
	largeOffers = 64 << 10
	recently    = 30 * time.Second
)

func readOffers(decoder *jsontext.Decoder, a *capabilities.Advertisement) error {
	text, err := decoder.ReadValue()
	if err != nil {
		return err
	}
	decode := sync.OnceValues(func() (decoded capabilities.Advertisement, err error) {
		if err := decoded.UnmarshalJSON(text); err != nil {
			return decoded, err
		}
		return decoded, checkStructured(decoded)
	})
	if len(text) >= largeOffers {
		key := sha256.Sum256(text)
		if earlier, ok := recentOffers.LoadOrStore(key, decode); ok {
			decode = earlier.(func() (capabilities.Advertisement, error))
		} else {
			time.AfterFunc(recently, func() { recentOffers.Delete(key) })
		}
	}
	*a, err = decode()
	return err
}

func checkPath(r, first aggregate.Route) error {
	switch {
	case len(r.Path) == 0: // It would pass for one of our own.
		return errors.New("a route has no path")
	case r.Path[0] != first.Path[0]:
		return errors.New("the routes do not all start at one node")
	case r.HopLimit < 1:
		return errors.New("a route has no hop limit")
	case slices.ContainsFunc(r.Path, func(id string) bool { return id == "" || len(id) > maxIDLength }):
		return errors.New("a node id is empty or too long")
	}
	return nil
}

// checkStructured tries out the values that are copied into our maps as they came,
// so that a peer cannot make those maps invalid.
func checkStructured(a capabilities.Advertisement) error {
	structured := a.Select(func(o capabilities.Offer) bool { return o.Structured })
	if structured.Equal(capabilities.Advertisement{}) {
		return nil
	}
	everywhere := structured.MapFootprints(func(footprint.Set) footprint.Set { return footprint.Global() })
	_, err := capabilities.Read(everywhere.Encode(capabilities.Format{Dialect: capabilities.CDNI}).Body, capabilities.ReadOptions{MaxDepth: jsondoc.AnyDepth})
	if problems, ok := errors.AsType[capabilities.Problems](err); ok {
		return errors.New(problems.FirstError().Message) // Its position is in no document of the peer's.
	}
	return err
}

// How deep a structured value, and one of an unknown footprint type, stand in a document.
const (
	valueDepth  = 3
	opaqueDepth = 6
)

func checkDepth(a capabilities.Advertisement, limit int) error {
	tooDeep := func(text string, around int) bool {
		problems := jsondoc.Parse("", []byte(text), jsondoc.Limits{MaxDepth: limit - around}).Problems()
		return problems.FirstError().Rule == jsondoc.RuleTooDeep
	}
	for o := range a.Offers() {
		found := o.Structured && tooDeep(o.Value, valueDepth)
		for _, t := range o.Footprint.Terms() {
			for _, opaque := range t.Opaque() {
				found = found || slices.ContainsFunc(opaque.Values, func(v string) bool { return tooDeep(v, opaqueDepth) })
			}
		}
		if found {
			return fmt.Errorf("a value of %s is nested deeper than the limit of %d", notation.Quote(o.Name), limit)
		}
	}
	return nil
}
