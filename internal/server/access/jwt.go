package access

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"fmt"

	"github.com/golang-jwt/jwt/v5"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// minSecret is the length of an HS256 key that RFC 7518 §3.2 requires.
const minSecret = 32

// A verifier checks one partner's JSON Web Tokens.
type verifier struct {
	parser *jwt.Parser
	keys   jwt.VerificationKeySet
}

// newVerifier allows only the algorithms of the configured kind of key, so that a
// token cannot choose another.
func newVerifier(c config.JWT) (*verifier, error) {
	v := &verifier{}
	load := v.loadPublicKeys
	if c.SecretFile != "" {
		load = v.loadSecret
	}
	methods, err := load(c.KeyFile + c.SecretFile)
	v.parser = jwt.NewParser(jwt.WithValidMethods(methods), jwt.WithIssuer(c.Issuer), jwt.WithAudience(c.Audience), jwt.WithExpirationRequired())
	return v, err
}

func (v *verifier) loadSecret(path string) ([]string, error) {
	secret, err := secrets.Token(path)
	if err == nil && len(secret) < minSecret {
		err = fmt.Errorf("the secret in %s is shorter than %d characters", path, minSecret)
	}
	v.keys.Keys = []jwt.VerificationKey{[]byte(secret)}
	return []string{"HS256", "HS384", "HS512"}, err
}

// loadPublicKeys takes several keys from one file, so that a partner can roll over.
func (v *verifier) loadPublicKeys(path string) (methods []string, err error) {
	blocks, err := secrets.PEM(path)
	if err != nil {
		return nil, err
	}
	for _, block := range blocks {
		key, _ := x509.ParsePKIXPublicKey(block.Bytes)
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
			key = certificate.PublicKey
		}
		if bare, err := x509.ParsePKCS1PublicKey(block.Bytes); err == nil {
			key = bare
		}
		switch key.(type) {
		case *rsa.PublicKey:
			methods = append(methods, "RS256", "RS384", "RS512", "PS256", "PS384", "PS512")
		case *ecdsa.PublicKey:
			methods = append(methods, "ES256", "ES384", "ES512")
		case ed25519.PublicKey:
			methods = append(methods, "EdDSA")
		default:
			return nil, fmt.Errorf("%s holds something that is not an RSA, ECDSA or Ed25519 public key", path)
		}
		v.keys.Keys = append(v.keys.Keys, key)
	}
	if len(methods) == 0 {
		return nil, fmt.Errorf("%s holds no PEM public key", path)
	}
	return methods, nil
}

func (v *verifier) accepts(token string) bool {
	_, err := v.parser.Parse(token, func(*jwt.Token) (any, error) { return v.keys, nil })
	return err == nil
}
