package access

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/time/rate"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// minSecret is the length of an HS256 key that RFC 7518 §3.2 requires.
const minSecret = 32

// A verifier checks one partner's JSON Web Tokens.
type verifier struct {
	config.JWT
	parser *jwt.Parser
	keys   Credential[keySet]
	hurry  *rate.Limiter // of the fetches that tokens with an unknown key cause
}

// A keySet finds the keys for a token. It knows which algorithms they are for, so
// that a token cannot choose another.
type keySet struct {
	methods []string
	find    jwt.Keyfunc
}

var (
	secretMethods = []string{"HS256", "HS384", "HS512"}
	publicMethods = []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA"}
)

func fixedKeys(methods []string, keys ...jwt.VerificationKey) *keySet {
	return &keySet{methods: methods, find: func(*jwt.Token) (any, error) { return jwt.VerificationKeySet{Keys: keys}, nil }}
}

func newVerifier(c config.JWT, keys *Keyring) (*verifier, error) {
	fromFile := func(kind, path string, read func(path string) (*keySet, error)) origin[keySet] {
		return origin[keySet]{name: kind + " " + path, files: []string{path}, read: func(*keySet) (*keySet, error) { return read(path) }}
	}
	var from origin[keySet]
	switch {
	case c.SecretFile != "":
		from = fromFile("secret", c.SecretFile, readSecret)
	case c.KeyFile != "":
		from = fromFile("keys", c.KeyFile, readPublicKeys)
	case c.JWKSFile != "":
		from = fromFile("key set", c.JWKSFile, readKeySet)
	default:
		from = remoteKeySet(c.JWKSURL, c.JWKSCA)
	}
	held, err := hold(keys, from)
	parser := jwt.NewParser(jwt.WithIssuer(c.Issuer), jwt.WithAudience(c.Audience), jwt.WithExpirationRequired())
	return &verifier{c, parser, held, rate.NewLimiter(rate.Every(10*time.Second), 3)}, err
}

func readSecret(path string) (*keySet, error) {
	secret, err := secrets.Token(path)
	if err != nil {
		return nil, err
	}
	if len(secret) < minSecret {
		return nil, fmt.Errorf("the secret in %s is shorter than %d characters", path, minSecret)
	}
	return fixedKeys(secretMethods, []byte(secret)), nil
}

// readPublicKeys takes several keys from one file, so that a partner can roll over.
func readPublicKeys(path string) (*keySet, error) {
	blocks, err := secrets.PEM(path)
	if err != nil {
		return nil, err
	}
	var keys []jwt.VerificationKey
	for _, block := range blocks {
		key, _ := x509.ParsePKIXPublicKey(block.Bytes)
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
			key = certificate.PublicKey
		}
		if bare, err := x509.ParsePKCS1PublicKey(block.Bytes); err == nil {
			key = bare
		}
		switch key.(type) {
		case *rsa.PublicKey, *ecdsa.PublicKey, ed25519.PublicKey:
			keys = append(keys, key)
		default:
			return nil, fmt.Errorf("%s holds something that is not an RSA, ECDSA or Ed25519 public key", path)
		}
	}
	if len(keys) == 0 {
		return nil, fmt.Errorf("%s holds no PEM public key", path)
	}
	return fixedKeys(publicMethods, keys...), nil
}

func (v *verifier) accepts(token string) bool {
	_, err := v.parser.Parse(token, v.findKey)
	return err == nil
}

var errNoKey = errors.New("no key of this partner is for the token")

func (v *verifier) findKey(token *jwt.Token) (any, error) {
	// No extension is understood here, and an empty list is malformed (RFC 7515 §4.1.11).
	if _, critical := token.Header["crit"]; critical {
		return nil, errors.New("the token has a crit header")
	}
	// Another partner's token is turned away before it costs a signature or a fetch.
	issuer, _ := token.Claims.GetIssuer()
	subject, _ := token.Claims.GetSubject()
	if issuer != v.Issuer || v.Subject != "" && subject != v.Subject {
		return nil, errNoKey
	}
	key, err := v.keys.Load().keyFor(token)
	if err == nil || v.JWKSURL == "" {
		return key, err
	}
	// The issuer may have a new key. If it was asked lately, a fetch under way will do.
	if v.hurry.Allow() {
		v.keys.renew()
	} else {
		v.keys.await()
	}
	return v.keys.Load().keyFor(token)
}

func (s *keySet) keyFor(token *jwt.Token) (any, error) {
	if s == nil || !slices.Contains(s.methods, token.Method.Alg()) {
		return nil, errNoKey
	}
	return s.find(token)
}
