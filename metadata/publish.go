package metadata

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// ErrNotFound is returned for an id that nothing in the tree links to.
var ErrNotFound = errors.New("there is no such metadata object")

// surveyInterval keeps unknown ids from making the tree be read over and over.
const surveyInterval = time.Second

// A Document is one resource of a tree, as downstream CDNs get it. Do not change it.
type Document struct {
	ContentType string
	Body        []byte
	Hash        string // of Body
}

// Publish returns the HostIndex for the id "", or a linked object. Its links are
// rewritten to base + "/" + id, where ids are the same in every process. It is written in
// the RFC's normative form, with what is unknown kept.
func (x *Index) Publish(ctx context.Context, base, id string) (Document, error) {
	w := x.newWalk(ctx)
	d, to, err := w.retrace(x.trailTo(id))
	if errors.Is(err, ErrNotFound) {
		x.survey(w)
		d, to, err = w.retrace(x.trailTo(id))
	}
	if err != nil {
		return Document{}, err
	}
	x.remember(to, d)
	return d.render(base), nil
}

func hash(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:16])
}

// trailTo returns the keys of the links that last led to id, or nil.
func (x *Index) trailTo(id string) []string {
	if id == "" {
		return []string{x.root.key}
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.published[id]
}

// remember notes the way to each object that d links to.
func (x *Index) remember(to trail, d *document) {
	var keys []string
	for _, l := range to {
		keys = append(keys, l.key)
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	if len(x.published) > 2*maxDocuments+len(d.links) {
		clear(x.published)
	}
	for _, l := range d.links {
		if !slices.Contains(keys, l.key) {
			x.published[l.id] = append(slices.Clip(keys), l.key)
		}
	}
}

// retrace follows links by their keys, so that an object is served only while the
// index still leads to it.
func (w *walk) retrace(keys []string) (d *document, to trail, err error) {
	links, err := []*link{w.index.root}, ErrNotFound
	for _, key := range keys {
		i := slices.IndexFunc(links, func(l *link) bool { return l.key == key })
		if i < 0 {
			return nil, nil, ErrNotFound
		}
		if d, to, err = w.open(to, links[i]); err != nil {
			return nil, nil, err
		}
		links = d.links
	}
	return d, to, err
}

// survey learns every id, as is needed after a restart.
func (x *Index) survey(w *walk) {
	x.surveying.Lock()
	defer x.surveying.Unlock()
	if time.Since(x.surveyed) >= surveyInterval {
		w.everyDocument(nil, x.root, map[string]bool{}, func(to trail, d *document, err error) {
			if err == nil {
				x.remember(to, d)
			}
		})
		x.surveyed = time.Now()
	}
}

func (d *document) render(base string) Document {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.rendered.Body == nil || d.base != base {
		hrefs := map[jsondoc.Value]string{}
		for _, l := range d.links {
			hrefs[l.href] = base + "/" + l.id
		}
		body := append(d.write(nil, d.root, hrefs), '\n')
		d.base, d.rendered = base, Document{contentType(d.ptype), body, hash(body)}
	}
	return d.rendered
}

func (d *document) write(out []byte, v jsondoc.Value, hrefs map[jsondoc.Value]string) []byte {
	separate := func() {
		if last := out[len(out)-1]; last != '{' && last != '[' {
			out = append(out, ',')
		}
	}
	switch {
	case hrefs[v] != "":
		out, _ = jsontext.AppendQuote(out, hrefs[v]) // Bytes that are not UTF-8 are replaced.
		return out
	case d.texts[v] != "":
		return append(out, d.texts[v]...)
	case v.Kind() == jsondoc.Array:
		out = append(out, '[')
		for element := range v.Elements() {
			separate()
			out = d.write(out, element, hrefs)
		}
		return append(out, ']')
	case v.Kind() != jsondoc.Object:
		return append(out, v.Raw()...)
	}
	if out = append(out, '{'); d.marks[v] {
		out = append(out, `"incomprehensible":true`...)
	}
	for key, member := range v.Members() {
		separate()
		out, _ = jsontext.AppendQuote(out, cmp.Or(d.names[key], key.Text()))
		out = d.write(append(out, ':'), member, hrefs)
	}
	return append(out, '}')
}
