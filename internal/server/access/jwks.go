package access

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/MicahParks/jwkset"
	"github.com/MicahParks/keyfunc/v3"

	"github.com/cdni-fci/fci/internal/text/input"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/wire/fetch"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

const (
	maxKeySetBytes = 1 << 20
	keySetTimeout  = 5 * time.Second
)

func readKeySet(path string) (*keySet, error) {
	data, err := input.File(path, maxKeySetBytes)
	if err != nil {
		return nil, err
	}
	return parseKeySet(path, data)
}

// remoteKeySet uses the project's own fetcher and not the library's, for its limit on
// size, its refusal to leave https, and errors without a URL's secrets.
func remoteKeySet(location, authorities string) origin[keySet] {
	var trust secrets.Client
	read := func(*keySet) (*keySet, error) {
		u, err := fetch.ParseURL(location)
		if err != nil {
			return nil, err
		}
		trustErr := trust.Load("", secrets.ClientFiles{CA: authorities})
		if trustErr != nil && trust.TLS().RootCAs == nil { // The system's authorities are no stand-in.
			return nil, trustErr
		}
		client := fetch.NewClient(u, fetch.Credentials{TLS: trust.TLS()}, maxKeySetBytes)
		defer client.CloseIdleConnections()
		ctx, cancel := context.WithTimeout(context.Background(), keySetTimeout)
		defer cancel()
		reply, err := client.Fetch(ctx, fetch.Request{URL: u, Accept: "application/jwk-set+json, application/json"})
		if err != nil {
			return nil, err
		}
		keys, err := parseKeySet(fetch.Redact(location), reply.Body)
		return keys, errors.Join(trustErr, err)
	}
	return origin[keySet]{name: "key set " + location + " " + authorities, files: []string{authorities}, remote: true, read: read}
}

// parseKeySet reads a JWK set. It passes over keys that it cannot use, as RFC 7517 §5
// asks; refusing the set for one would keep a revoked key in service.
func parseKeySet(name string, data []byte) (*keySet, error) {
	doc := jsondoc.Parse(name, data, jsondoc.Limits{})
	list := doc.Root().Member("keys")
	if doc.Failed() || list.Kind() != jsondoc.Array {
		return nil, fmt.Errorf(`%s is not a JWK set, which is a JSON object with a list of "keys"`, name)
	}
	storage, usable := jwkset.NewMemoryStorage(), 0
	for raw := range list.Elements() {
		key, err := jwkset.NewJWKFromRawJSON(raw.Raw(), jwkset.JWKMarshalOptions{}, jwkset.JWKValidateOptions{})
		if use := key.Marshal().USE; err != nil || use != "" && use != jwkset.UseSig || key.Marshal().KTY == jwkset.KtyOct {
			continue
		}
		if storage.KeyWrite(context.Background(), key) == nil {
			usable++
		}
	}
	finder, err := keyfunc.New(keyfunc.Options{Storage: storage})
	if err != nil {
		return nil, err
	}
	if usable == 0 && !list.IsEmpty() {
		err = fmt.Errorf("%s has no RSA, ECDSA or Ed25519 key for signatures, so no token is taken", name)
	}
	return &keySet{publicMethods, finder.Keyfunc}, err
}
