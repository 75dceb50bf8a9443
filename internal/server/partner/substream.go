package partner

import (
	"bytes"
	"errors"
	"regexp"
	"slices"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

const (
	maxSubstreams = 32   // at once on one stream
	maxUsedIDs    = 4096 // over the life of one stream
)

var (
	paramsShape    = jsondoc.ShapeOf("update-params", nil)
	substreamShape = jsondoc.ShapeOf("update-params#substream", nil)
	substreamID    = regexp.MustCompile(`^[0-9A-Za-z:@_.-]{1,64}$`)

	errTooManySubstreams = &alto.Error{Code: alto.CodeInvalidFieldValue, Field: "add", Message: "the stream has too many substreams"}
)

// A substream is one resource that a subscriber follows.
type substream struct {
	id      string
	item    *publish.Item
	input   []byte
	patches bool
	tag     string               // what the subscriber said it has
	sent    *publish.Resource    // what it has now
	seen    *publish.Publication // where that came from
}

// A subscription is the substreams of one stream, each after those it depends on.
type subscription struct {
	active []*substream
	used   map[string]bool
}

// change applies an update stream request whole, or not at all.
func (s *subscription) change(request []byte, p *publish.Publication, options capabilities.ReadOptions) (started, stopped []string, err error) {
	doc := jsondoc.Parse("", request, jsondoc.Limits{MaxDepth: options.MaxDepth})
	if doc.Failed() {
		return nil, nil, publish.RequestError(doc.Problems(), request)
	}
	fields := paramsShape().Read(doc.Root())
	next := slices.Clone(s.active)
	for key, params := range fields["add"].Members() {
		if len(started) == maxSubstreams || len(s.used)+len(started) == maxUsedIDs {
			return nil, nil, errTooManySubstreams
		}
		if !substreamID.MatchString(key.Text()) || s.used[key.Text()] {
			return nil, nil, &alto.Error{Code: alto.CodeInvalidFieldValue, Field: "add", Value: key.Text(), Message: "the id is malformed, or this stream has used it"}
		}
		next, started = append(next, readSubstream(key.Text(), params)), append(started, key.Text())
	}
	if s.used == nil && len(started) == 0 && !doc.Failed() {
		doc.Root().Missing("add")
	}
	if s.used != nil {
		stopped = s.removals(fields["remove"], started)
	}
	if doc.Failed() {
		return nil, nil, publish.RequestError(doc.Problems(), request)
	}
	if len(next)-len(stopped) > maxSubstreams {
		return nil, nil, errTooManySubstreams
	}
	for _, sub := range next[len(s.active):] {
		if err := sub.check(p, options); err != nil {
			return nil, nil, err
		}
	}
	s.commit(next, stopped)
	return started, stopped, nil
}

func readSubstream(id string, params jsondoc.Value) *substream {
	fields := substreamShape().Read(params)
	sub := &substream{id: id, tag: fields["tag"].Text(), input: bytes.Clone(fields["input"].Raw()), patches: fields["incremental-changes"].Text() != "false"}
	resource := fields["resource-id"]
	i := slices.IndexFunc(publish.Catalog, func(item *publish.Item) bool { return item.ID == resource.Text() })
	switch {
	case !resource.Exists():
	case i < 0:
		resource.Error("invalid-value", "the update stream has no such resource", "use one that the directory lists under uses")
	case publish.Catalog[i].Accepts != "" && sub.input == nil:
		params.Missing("input")
	default:
		sub.item = publish.Catalog[i]
	}
	return sub
}

// check tries the input now, while a bad one can still get an error reply.
func (sub *substream) check(p *publish.Publication, options capabilities.ReadOptions) error {
	if sub.item.Accepts == "" {
		return nil
	}
	_, err := p.Answer(sub.item, sub.input, options)
	if invalid, ok := errors.AsType[*alto.Error](err); ok && invalid.Field != "" {
		located := *invalid
		located.Field = "add/" + sub.id + "/input/" + invalid.Field
		return &located
	}
	return err
}

// removals returns the active substreams that list names; an empty list names all.
func (s *subscription) removals(list jsondoc.Value, adding []string) []string {
	named := map[string]bool{}
	for id := range list.Elements() {
		if named[id.Text()] = true; !s.used[id.Text()] {
			id.Error("invalid-value", "the stream has never had this substream", "name one that was added")
		}
	}
	all := list.Exists() && list.IsEmpty()
	if all && len(adding) > 0 {
		list.Error("invalid-value", "an empty list closes the stream, so nothing can be added with it", "send two requests")
	}
	var ids []string
	for _, sub := range s.active {
		if all || named[sub.id] {
			ids = append(ids, sub.id)
		}
	}
	return ids
}

func (s *subscription) commit(next []*substream, stopped []string) {
	if s.used == nil {
		s.used = map[string]bool{}
	}
	for _, sub := range next {
		s.used[sub.id] = true
	}
	s.active = slices.DeleteFunc(next, func(sub *substream) bool { return slices.Contains(stopped, sub.id) })
	slices.SortStableFunc(s.active, func(a, b *substream) int {
		return slices.Index(publish.Catalog, a.item) - slices.Index(publish.Catalog, b.item)
	})
}

// update returns the event that brings sub up to date, or no data if it is.
func (sub *substream) update(p *publish.Publication, options capabilities.ReadOptions) (event string, data []byte, err error) {
	if p == sub.seen {
		return "", nil, nil // Asking again could repeat a filter that the cache has let go.
	}
	r, err := p.Answer(sub.item, sub.input, options)
	if err != nil {
		return "", nil, err
	}
	from := sub.sent
	sub.sent, sub.seen = r, p
	// A filtered answer has the full map's tag, which does not say what was asked.
	resumed := from == nil && sub.tag == r.Tag && sub.item.Accepts == ""
	if resumed || from != nil && from.Hash == r.Hash {
		return "", nil, nil
	}
	if !sub.patches {
		from = nil
	}
	data, isPatch := r.Event(from)
	if isPatch {
		return alto.MediaTypeJSONPatch + "," + sub.id, data, nil
	}
	return sub.item.MediaType + "," + sub.id, data, nil
}
