package alto

import (
	"bytes"
	"net/url"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/internal/wire/fetch"
)

type document struct {
	id        string // empty if no directory named it
	url       *url.URL
	mediaType string
	etag      string
	link      string
	body      []byte
	clock     fetch.Clock
	stale     time.Duration // of the latest reply
	expires   time.Time     // likewise; zero if it gave no lifetime

	tagIsETag bool // the server makes its entity tags from its version tags
}

func (d *document) tag() string { return d.meta().VTag.Tag }

// meta returns the version tags of d, if it has any. It reads no further than "meta".
func (d *document) meta() (meta Meta) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(d.body), jsontext.AllowDuplicateNames(true))
	if start, err := decoder.ReadToken(); err != nil || start.Kind() != '{' {
		return meta
	}
	for decoder.PeekKind() == '"' {
		if name, err := decoder.ReadToken(); err == nil && name.String() == "meta" {
			if text, err := decoder.ReadValue(); err == nil && len(text) <= maxMeta {
				_ = json.Unmarshal(text, &meta) // Without a tag, a stream starts with the whole document.
			}
			return meta
		}
		if decoder.SkipValue() != nil {
			break
		}
	}
	return meta
}

// maxMeta bounds the small things that are decoded whole.
const maxMeta = 1 << 20

// isWhole does not look for duplicate names, which takes memory.
func isWhole(body []byte) bool {
	return jsontext.Value(body).IsValid(jsontext.AllowDuplicateNames(true))
}
