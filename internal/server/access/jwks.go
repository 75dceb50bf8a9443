package access

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/MicahParks/keyfunc/v3"
	"github.com/go-json-experiment/json"
	"github.com/golang-jwt/jwt/v5"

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
	var keys []keyfunc.Keyfunc
	for member := range list.Elements() {
		if key, usable := signingKey(member); usable {
			keys = append(keys, key)
		}
	}
	find := func(token *jwt.Token) (any, error) {
		var found jwt.VerificationKeySet
		for _, k := range keys { // Several may share an id.
			switch key, _ := k.Keyfunc(token); key := key.(type) {
			case nil:
			case jwt.VerificationKeySet:
				found.Keys = append(found.Keys, key.Keys...)
			default:
				found.Keys = append(found.Keys, key)
			}
		}
		if len(found.Keys) == 0 {
			return nil, errNoKey
		}
		return found, nil
	}
	if len(keys) == 0 && !list.IsEmpty() {
		return &keySet{publicMethods, find}, fmt.Errorf("%s has no RSA, ECDSA or Ed25519 key for signatures, so no token is taken", name)
	}
	return &keySet{publicMethods, find}, nil
}

// signingKey reads a public key for signatures. It leaves out the certificate members,
// which issuers often get wrong and which add nothing to the key.
func signingKey(jwk jsondoc.Value) (keyfunc.Keyfunc, bool) {
	use, operations := jwk.Member("use"), jwk.Member("key_ops")
	if use.Exists() && use.Text() != "sig" || operations.Exists() && !strings.Contains(operations.Text(), `"verify"`) {
		return nil, false
	}
	public := map[string]string{}
	for _, name := range []string{"kty", "kid", "alg", "crv"} {
		public[name] = jwk.Member(name).Text()
	}
	for _, name := range []string{"n", "e", "x", "y"} { // Some issuers use the wrong base64.
		public[name] = strings.NewReplacer("+", "-", "/", "_", "=", "").Replace(jwk.Member(name).Text())
	}
	text, _ := json.Marshal(public) // The strings came from JSON.
	key, err := keyfunc.NewJWKJSON(text)
	return key, err == nil
}
