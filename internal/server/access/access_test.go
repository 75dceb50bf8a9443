package access_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"maps"
	"net/http"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/server/access"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func file(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func block(kind string, data []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data}))
}

func public(key crypto.Signer) string {
	return block("PUBLIC KEY", must(x509.MarshalPKIXPublicKey(key.Public())))
}

func jwtGate(c config.JWT) (*access.Gate, error) {
	c.Issuer, c.Audience = "ucdn.example", "dcdn.example"
	return access.NewGate(config.Access{Partners: []config.Partner{{Name: "a", JWT: &c}}}, new(access.Keyring))
}

func TestJWT(t *testing.T) {
	rsaKey, ecKey, stranger := must(rsa.GenerateKey(rand.Reader, 2048)), must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	edKey, secret := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), strings.Repeat("s", 32)
	keys := block("RSA PUBLIC KEY", x509.MarshalPKCS1PublicKey(&rsaKey.PublicKey)) + public(ecKey) + public(edKey)
	byKey, bySecret := must(jwtGate(config.JWT{KeyFile: file(t, keys)})), must(jwtGate(config.JWT{SecretFile: file(t, secret+"\n")}))
	now := time.Now().Unix()
	for name, c := range map[string]struct {
		gate   *access.Gate
		method jwt.SigningMethod
		key    any
		claims jwt.MapClaims // nil takes a claim out
		want   bool
	}{
		"RSA":                  {byKey, jwt.SigningMethodRS256, rsaKey, nil, true},
		"RSA-PSS":              {byKey, jwt.SigningMethodPS256, rsaKey, nil, true},
		"ECDSA":                {byKey, jwt.SigningMethodES256, ecKey, nil, true},
		"Ed25519":              {byKey, jwt.SigningMethodEdDSA, edKey, nil, true},
		"secret":               {bySecret, jwt.SigningMethodHS256, []byte(secret), nil, true},
		"one of two audiences": {byKey, jwt.SigningMethodES256, ecKey, jwt.MapClaims{"aud": []string{"x", "dcdn.example"}}, true},
		"another key":          {byKey, jwt.SigningMethodES256, stranger, nil, false},
		"public key as secret": {byKey, jwt.SigningMethodHS256, []byte(keys), nil, false},
		"key for a secret":     {bySecret, jwt.SigningMethodES256, ecKey, nil, false},
		"none for a key":       {byKey, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil, false},
		"none for a secret":    {bySecret, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, nil, false},
		"no issuer":            {byKey, jwt.SigningMethodES256, ecKey, jwt.MapClaims{"iss": nil}, false},
		"no audience":          {byKey, jwt.SigningMethodES256, ecKey, jwt.MapClaims{"aud": nil}, false},
		"no expiry":            {byKey, jwt.SigningMethodES256, ecKey, jwt.MapClaims{"exp": nil}, false},
		"zero expiry":          {byKey, jwt.SigningMethodES256, ecKey, jwt.MapClaims{"exp": 0}, false},
		"wrong issuer":         {byKey, jwt.SigningMethodES256, ecKey, jwt.MapClaims{"iss": "x"}, false},
		"wrong audience":       {byKey, jwt.SigningMethodES256, ecKey, jwt.MapClaims{"aud": "x"}, false},
		"expired":              {byKey, jwt.SigningMethodES256, ecKey, jwt.MapClaims{"exp": now - 1}, false},
		"not yet valid":        {byKey, jwt.SigningMethodES256, ecKey, jwt.MapClaims{"nbf": now + 600}, false},
	} {
		claims := jwt.MapClaims{"iss": "ucdn.example", "aud": "dcdn.example", "exp": now + 3600}
		maps.Copy(claims, c.claims)
		maps.DeleteFunc(claims, func(_ string, v any) bool { return v == nil })
		token := must(jwt.NewWithClaims(c.method, claims).SignedString(c.key))
		if _, err := c.gate.Identify(&http.Request{Header: http.Header{"Authorization": {"bearer " + token}}}); (err == nil) != c.want {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestUnfitJWTKeysAreRefused(t *testing.T) {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	for name, c := range map[string]config.JWT{
		"short secret": {SecretFile: file(t, "short")},
		"empty":        {KeyFile: file(t, "")},
		"private key":  {KeyFile: file(t, block("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(key))))},
		"cut short":    {KeyFile: file(t, public(key)+public(key)[:60])},
	} {
		if _, err := jwtGate(c); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestClientAddress(t *testing.T) {
	gate := must(access.NewGate(config.Access{TrustedProxies: config.Networks{{Prefix: netip.MustParsePrefix("198.51.100.0/24")}}}, new(access.Keyring)))
	for _, c := range []struct {
		remote    string
		forwarded []string
		want      string
	}{
		{"192.0.2.1:1", []string{"203.0.113.1"}, "192.0.2.1"},
		{"198.51.100.1:1", nil, "198.51.100.1"},
		{"[::ffff:198.51.100.1]:1", []string{"[2001:db8::1]:443"}, "2001:db8::1"},
		{"198.51.100.1:1", []string{"203.0.113.1, 192.0.2.1"}, "192.0.2.1"},
		{"198.51.100.1:1", []string{"203.0.113.1", "192.0.2.1", "198.51.100.2"}, "192.0.2.1"},
		{"198.51.100.1:1", []string{"192.0.2.1, unknown"}, "invalid IP"},
	} {
		if got := gate.ClientAddr(&http.Request{RemoteAddr: c.remote, Header: http.Header{"X-Forwarded-For": c.forwarded}}); got.String() != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestAnonymousIPv6VisitorIsItsNetwork(t *testing.T) {
	gate := must(access.NewGate(config.Access{}, new(access.Keyring)))
	key := func(remote string) string { return must(gate.Identify(&http.Request{RemoteAddr: remote})).Key }
	if key("[2001:db8::1]:1") != key("[2001:db8::2]:1") || key("[2001:db8::1]:1") == key("[2001:db8:0:1::1]:1") {
		t.Error("visitors are not told apart by their /64")
	}
}

func TestMeterAllowsABurstAndThenTheRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var m access.Meter
		allowed := func(key string) (n int) {
			for n < 100 && m.Allow(key, 5) {
				n++
			}
			return n
		}
		burst, other := allowed("a"), allowed("b")
		time.Sleep(time.Second)
		later := allowed("a")
		time.Sleep(time.Hour)
		if got := [...]int{burst, other, later, allowed("a")}; got != [...]int{10, 10, 5, 10} {
			t.Errorf("got %v", got)
		}
	})
}

func TestAThrottledGuessIsNotTried(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var throttle access.Throttle
		tried := 0
		try := func(token string) error {
			return throttle.Check(netip.MustParseAddr("192.0.2.1"), token, 2, func() error {
				if tried++; strings.HasPrefix(token, "wrong") {
					return access.ErrUnauthenticated
				}
				return nil
			})
		}
		known := try("known")
		for i := range 100 {
			_ = try(fmt.Sprint("wrong", i))
		}
		guesses := tried - 1
		got := []error{known, try("right"), try("known"), try("")}
		time.Sleep(time.Second)
		if got = append(got, try("right")); guesses != 20 || !slices.Equal(got, []error{nil, access.ErrThrottled, nil, nil, nil}) {
			t.Errorf("%d guesses were tried, and then %v", guesses, got)
		}
	})
}

func TestAJWTWithACriticalHeaderIsRefused(t *testing.T) {
	secret := strings.Repeat("s", 32)
	gate := must(jwtGate(config.JWT{SecretFile: file(t, secret)}))
	for _, value := range []any{[]string{"x"}, []string{"alg"}, []string{}, "x", nil} {
		for header, want := range map[string]bool{"crit": false, "other": true} {
			token := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"iss": "ucdn.example", "aud": "dcdn.example", "exp": time.Now().Unix() + 3600})
			token.Header["x"], token.Header[header] = 1, value
			r := &http.Request{Header: http.Header{"Authorization": {"Bearer " + must(token.SignedString([]byte(secret)))}}}
			if _, err := gate.Identify(r); (err == nil) != want {
				t.Errorf("%s %v: got %v", header, value, err)
			}
		}
	}
}
