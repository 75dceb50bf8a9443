package publish

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/cdni-fci/fci/internal/wire/patch"
	"github.com/cdni-fci/fci/internal/wire/sse"
)

// A Coding is an HTTP content coding.
type Coding int

// The codings, from least to most preferred.
const (
	Identity Coding = iota
	Gzip
	Zstd
)

// Codings names each [Coding].
var Codings = [...]string{"identity", "gzip", "zstd"}

// A Resource is one version of one document. It never changes.
type Resource struct {
	Body []byte
	Tag  string // the ALTO version tag; a filtered answer has the full map's
	Hash string // of Body

	etags [len(Codings)][]string
	forms [len(Codings)]func() *Form
	event func() []byte

	mu      sync.Mutex
	patches map[string]func() []byte // by the hash of the version they start from
}

// A Form is a resource in one coding, with its Content-Length ready to be assigned.
type Form struct {
	Body   []byte
	Length []string
}

// NewResource wraps a document. Its compressed forms are made when first asked for.
func NewResource(body []byte, tag string) *Resource { return newResource(body, tag, hash(body)) }

func newResource(body []byte, tag, hash string) *Resource {
	r := &Resource{Body: body, Tag: tag, Hash: hash, event: sync.OnceValue(func() []byte { return sse.Data(body) })}
	for c, suffix := range [...]string{"", "-gzip", "-zstd"} {
		r.etags[c] = []string{`"` + hash + suffix + `"`}
		r.forms[c] = sync.OnceValue(func() *Form {
			coded := compress(body, Coding(c))
			return &Form{coded, []string{strconv.Itoa(len(coded))}}
		})
	}
	return r
}

// Form returns r in a coding.
func (r *Resource) Form(c Coding) *Form { return r.forms[c]() }

// ETag returns the header value for the strong entity tag of r in a coding.
func (r *Resource) ETag(c Coding) []string { return r.etags[c] }

// maxPatches bounds the earlier versions that get a patch. Subscribers that lag on
// yet others are sent the whole document.
const maxPatches = 8

// Event returns the data of an update stream event that brings a subscriber to r
// from an earlier version, which may be nil. All subscribers share it.
func (r *Resource) Event(from *Resource) (data []byte, isPatch bool) {
	if from == nil {
		return r.event(), false
	}
	r.mu.Lock()
	change := r.patches[from.Hash]
	if change == nil && len(r.patches) < maxPatches {
		before := from.Body // OnceValue lets go of it, so versions do not chain.
		change = sync.OnceValue(func() []byte {
			if operations := patch.Between(before, r.Body); operations != nil {
				return sse.Data(operations)
			}
			return nil
		})
		if r.patches == nil {
			r.patches = map[string]func() []byte{}
		}
		r.patches[from.Hash] = change
	}
	r.mu.Unlock()
	if change == nil || change() == nil {
		return r.event(), false
	}
	return change(), true
}

func hash(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:16])
}

var zstdEncoder = sync.OnceValue(func() *zstd.Encoder {
	// HTTP clients need not support a window above 8 MiB (RFC 9659).
	encoder, _ := zstd.NewWriter(nil, zstd.WithWindowSize(8<<20)) // The option is valid.
	return encoder
})

func compress(body []byte, c Coding) []byte {
	switch c {
	case Zstd:
		return zstdEncoder().EncodeAll(body, nil)
	case Gzip:
		var buffer bytes.Buffer
		w := gzip.NewWriter(&buffer)
		_, _ = w.Write(body) // Writing to memory does not fail.
		_ = w.Close()
		return buffer.Bytes()
	default:
		return body
	}
}
