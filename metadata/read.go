package metadata

import (
	"strings"
	"sync"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A document is one file or resource of a tree, checked. It never changes.
type document struct {
	ptype    string
	object   any // of the type that its kind reads
	bytes    int
	links    []*link
	warnings jsondoc.Problems
	secret   bool // its problems must show none of its text

	root jsondoc.Value
	// What to write differently when the document is published.
	names, texts map[jsondoc.Value]string
	marks        map[jsondoc.Value]bool // GenericMetadata that gets "incomprehensible"

	mu       sync.Mutex
	rendered Document // the latest publication
	base     string   // that it is for
}

type reader struct {
	*document
	index   *Index
	at      place
	transit bool

	host        endpoint               // whose metadata is being read, if this document names it
	linkedParts map[jsondoc.Value]part // what links in extensions stand for
}

func (x *Index) parse(at place, k kind, data []byte) (*document, error) {
	parsed := jsondoc.Parse(at.String(), data, jsondoc.Limits{MaxBytes: x.options.MaxBytes, MaxDepth: x.options.MaxDepth, Costly: true})
	d := &document{
		ptype: k.ptype, bytes: len(data), root: parsed.Root(), secret: mayHoldCredentials(k, data),
		names: map[jsondoc.Value]string{}, texts: map[jsondoc.Value]string{}, marks: map[jsondoc.Value]bool{},
	}
	if isLink(d.root) {
		d.root.Error("invalid-link", "the whole document is a link", "link to the object itself")
	} else if d.root.Exists() {
		transit := x.options.Transit != nil && x.options.Transit(at.location())
		r := &reader{document: d, index: x, at: at, transit: transit, linkedParts: map[jsondoc.Value]part{}}
		d.object = k.read(r, d.root)
	}
	d.warnings = parsed.Problems()
	d.conceal()
	return d, d.warnings.Err()
}

var linkShape = shapeOf("link")

// refTo reads an object of a kind, or a link to one. It is empty if v is absent.
func refTo[T any](r *reader, k kindOf[T], v jsondoc.Value) ref[T] {
	if !v.Exists() {
		return ref[T]{}
	}
	if !isLink(v) {
		return ref[T]{object: k.read(r, v).(*T)}
	}
	fields := r.fields(linkShape, v)
	l := &link{kind: k.kind, href: fields["href"], nearSecret: r.secret}
	given := fields["type"]
	if typ := r.trimmed(given); l.ptype == "" {
		l.ptype = typ
	} else if given.Exists() && !strings.EqualFold(typ, l.ptype) {
		given.Error("payload-type", "a link to "+notation.Quote(given.Text())+" stands where "+notation.Quote(l.ptype)+" belongs", "correct the type, or the link")
	}
	var err error
	if l.target, err = r.at.resolve(l.href.Trimmed()); err != nil && l.href.Exists() {
		l.href.Error("invalid-link", err.Error(), "write a relative reference, or a URL that starts with https://")
	}
	l.identify(r.index.root.target)
	r.links = append(r.links, l)
	return ref[T]{link: l}
}

// isLink takes "href" in any case: read as an object, a link to an ACL would allow all.
func isLink(v jsondoc.Value) bool {
	for key := range v.Members() {
		if strings.EqualFold(key.Trimmed(), "href") {
			return true
		}
	}
	return false
}

func refsTo[T any](r *reader, k kindOf[T], list jsondoc.Value) []ref[T] {
	var refs []ref[T]
	for element := range list.Elements() {
		refs = append(refs, refTo(r, k, element))
	}
	return refs
}

func (r *reader) list(texts jsondoc.Value) []string {
	var all []string
	for element := range texts.Elements() {
		if element.Is(jsondoc.String) {
			all = append(all, r.trimmed(element))
		}
	}
	return all
}

// trimmed returns a string without the space around it, which is not published either.
func (r *reader) trimmed(v jsondoc.Value) string {
	r.respell(v, v.Trimmed())
	return v.Trimmed()
}

// respell has v published as a string, so that a dCDN reads it as it was read here.
func (r *reader) respell(v jsondoc.Value, text string) {
	if v.Exists() && text != v.Text() {
		quoted, _ := jsontext.AppendQuote(nil, text) // Bytes that are not UTF-8 are replaced.
		r.texts[v] = string(quoted)
	}
}

// rename is respell for a member's key.
func (r *reader) rename(key jsondoc.Value, name string) {
	if name != key.Text() {
		r.names[key] = name
	}
}
