package source

import (
	"cmp"
	"errors"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/text/input"
	"github.com/cdni-fci/fci/internal/wire/secrets"
	"github.com/cdni-fci/fci/metadata"
)

func metadataOptions(m config.Metadata, limits config.Limits) (o metadata.Options, err error) {
	o = metadata.Options{Origins: m.Origins, Transit: m.PassesOn, MaxBytes: int64(limits.Document), MaxDepth: limits.Nesting}
	if o.Token, err = secrets.Token(m.TokenFile); err == nil {
		o.TLS, err = secrets.ClientTLS(m.TLS)
	}
	return o, err
}

// OpenMetadata returns the configured tree, or nil if there is none. Stale may be nil.
func OpenMetadata(m config.Metadata, limits config.Limits, stale func(error)) (*metadata.Index, error) {
	options, err := metadataOptions(m, limits)
	if m.Source == "" || err != nil {
		return nil, err
	}
	if options.Stale = stale; m.Source != config.Stdin {
		return metadata.Open(m.Source, options)
	}
	data, err := input.File(m.Source, options.MaxBytes)
	if err != nil {
		return nil, err
	}
	if index, ok := metadata.Recognize("<stdin>", data, options); ok {
		return index, nil
	}
	return nil, errors.New("standard input holds no metadata")
}

// AsMetadata returns the result as a tree, if it is metadata and no advertisement.
func (r Result) AsMetadata(c config.Config) (*metadata.Index, bool) {
	options, err := metadataOptions(config.Metadata{Origins: c.Metadata.Origins, TokenFile: r.TokenFile, TLS: r.TLS}, c.Limits)
	if r.Other == nil || err != nil {
		return nil, false
	}
	return metadata.Recognize(cmp.Or(r.URL, r.Location()), r.Other, options)
}
