package source

import (
	"cmp"
	"errors"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/text/input"
	"github.com/cdni-fci/fci/internal/wire/secrets"
	"github.com/cdni-fci/fci/metadata"
)

func metadataOptions(as secrets.Client, m config.Metadata, limits config.Limits) metadata.Options {
	return metadata.Options{Origins: m.Origins, Transit: m.PassesOn, Token: as.Token, TLS: as.TLS(), MaxBytes: int64(limits.Document), MaxDepth: limits.Nesting}
}

// OpenMetadata returns the configured tree, or nil if there is none.
func OpenMetadata(m config.Metadata, limits config.Limits) (*metadata.Index, error) {
	var credentials secrets.Client
	if err := credentials.Load(m.TokenFile, m.TLS); m.Source == "" || err != nil {
		return nil, err
	}
	return OpenMetadataAs(credentials, m, limits, nil)
}

// OpenMetadataAs is [OpenMetadata] with the credentials in hand. Stale may be nil.
func OpenMetadataAs(credentials secrets.Client, m config.Metadata, limits config.Limits, stale func(error)) (*metadata.Index, error) {
	options := metadataOptions(credentials, m, limits)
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
	var credentials secrets.Client
	if r.Other == nil || credentials.Load(r.TokenFile, r.TLS) != nil {
		return nil, false
	}
	return metadata.Recognize(cmp.Or(r.URL, r.Location()), r.Other, metadataOptions(credentials, config.Metadata{Origins: c.Metadata.Origins}, c.Limits))
}
