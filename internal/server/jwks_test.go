package server_test

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

// An issuer signs JWTs, as an identity provider does for several partners.
type issuer struct {
	kid string
	key ed25519.PrivateKey
}

func newIssuer(kid string) issuer {
	return issuer{kid, ed25519.NewKeyFromSeed(fmt.Appendf(nil, "%32s", kid))}
}

func (i issuer) jwk() string {
	return fmt.Sprintf(`{"kty":"OKP","crv":"Ed25519","use":"sig","kid":%q,"x":%q}`, i.kid, base64.RawURLEncoding.EncodeToString(i.key[32:]))
}

func (i issuer) bearer(subject string) string {
	token := jwt.NewWithClaims(jwt.SigningMethodEdDSA, jwt.MapClaims{"iss": "idp", "aud": "fci", "sub": subject, "exp": time.Now().Add(time.Hour).Unix()})
	token.Header["kid"] = i.kid
	signed, _ := token.SignedString(i.key)
	return "Authorization: Bearer " + signed
}

func keySet(keys ...string) string { return `{"keys":[` + strings.Join(keys, ",") + `]}` }

func TestPartnersOfOneIssuerAreToldApartBySubject(t *testing.T) {
	first, second := newIssuer("1"), newIssuer("2")
	const partner = "{name: %s, sources: [%[1]s], jwt: {issuer: idp, audience: fci, subject: %[1]s, jwks-file: keys.json}}"
	const symmetric = `{"kty":"oct","kid":"s","k":"c2VjcmV0"}`
	r := streamRig{client: fcitest.Plain, Node: fcitest.Start(t,
		"{sources: [{file: a.json}, {file: b.json}], partners: ["+fmt.Sprintf(partner, "a")+", "+fmt.Sprintf(partner, "b")+"]}",
		map[string]string{"a.json": fcitest.HTTPIn("192.0.2.0/24"), "b.json": fcitest.HTTPIn("10.0.0.0/8"), "keys.json": keySet(`{"kty":"future"}`, symmetric,
			issuer{"1", second.key}.jwk(), strings.Replace(first.jwk(), "{", `{"x5t":"wrong",`, 1), strings.Replace(second.jwk(), "{", `{"key_ops":["encrypt"],`, 1))})}
	for subject, want := range map[string]string{"a": "HTTP: 192.0.2.0/24", "b": "HTTP: 10.0.0.0/8"} {
		if got := fcitest.Meaning(t, r.do(t, http.MethodGet, "/fcimap", "", first.bearer(subject)).Body); got != want {
			t.Errorf("%s sees %s", subject, got)
		}
	}
	byHMAC := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"iss": "idp", "aud": "fci", "sub": "a", "exp": time.Now().Add(time.Hour).Unix()})
	byHMAC.Header["kid"] = "s"
	forged, _ := byHMAC.SignedString([]byte("secret")) // Whoever can read the set could sign this.
	for _, refused := range []string{first.bearer("c"), first.bearer(""), second.bearer("a"), issuer{"2", first.key}.bearer("a"), "Authorization: Bearer " + forged} {
		r.with(refused).comesToGet(t, 401)
	}
	r.Write(t, "keys.json", keySet(second.jwk()))
	r.with(second.bearer("a")).comesToGet(t, 200)
	r.with(first.bearer("a")).comesToGet(t, 401)
	r.Write(t, "keys.json", keySet())
	r.with(second.bearer("a")).comesToGet(t, 401)
}

func TestAKeySetIsFetchedAgainForANewKeyButNotForEveryStranger(t *testing.T) {
	first, second := newIssuer("1"), newIssuer("2")
	var keys atomic.Pointer[string]
	var requests atomic.Int32
	keys.Store(new(keySet(first.jwk())))
	provider := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		fmt.Fprint(w, *keys.Load())
	}))
	defer provider.Close()
	r := streamRig{client: fcitest.Plain, Node: fcitest.Start(t, "partners: [{name: a, jwt: {issuer: idp, audience: fci, jwks-url: '"+provider.URL+"', jwks-ca: ca.crt}}]",
		map[string]string{"ca.crt": string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: provider.Certificate().Raw}))})}
	status := func(i issuer) int { return r.with(i.bearer("a")).status(t, http.MethodGet, "/fcimap") }
	before := status(first)
	keys.Store(new(keySet(second.jwk())))
	if got := [...]int{before, status(second), status(first)}; got != [...]int{200, 200, 401} {
		t.Errorf("got %v", got)
	}
	for i := range 15 {
		status(newIssuer(fmt.Sprint("stranger", i)))
	}
	if requests.Load() > 8 {
		t.Errorf("the set was fetched %d times", requests.Load())
	}
}

func TestFailedAuthenticationIsLimited(t *testing.T) {
	hash := fmt.Sprintf("token-sha256: '%x'", config.HashToken(accessToken("a"))) // One hash stands for a list.
	n := fcitest.Start(t, "{limits: {failed-auth: 1}, trusted-proxies: [127.0.0.1], admin: {"+hash+"}, partners: [{name: a, "+hash+"}]}", nil)
	for _, url := range []string{n.PartnerURL + "/fcimap", n.AdminURL + "/v1/sources"} {
		const guesser = "X-Forwarded-For: 192.0.2.1"
		get := func(token, from string) int { return fcitest.Get(t, url, accessBearer(token), from).Status }
		known := get("a", guesser)
		fcitest.Eventually(t, 429, func() int { return get("wrong", guesser) })
		if got := [...]int{known, get("a", guesser), get("wrong", "X-Forwarded-For: 192.0.2.2")}; got != [...]int{200, 200, 401} {
			t.Errorf("%s: got %v", url, got)
		}
	}
}

func TestKeySetsOfRSAAndECDSAKeys(t *testing.T) {
	rsaKey, _ := rsa.GenerateKey(rand.Reader, 2048)
	ecKey, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	point, _ := ecKey.PublicKey.Bytes()
	text := base64.RawURLEncoding.EncodeToString
	n := fcitest.Start(t, "partners: [{name: a, jwt: {issuer: idp, audience: fci, jwks-file: keys.json}}]", map[string]string{"keys.json": keySet(
		`{"kty":"RSA","alg":"RS256","e":"AQAB","n":"`+base64.StdEncoding.EncodeToString(rsaKey.N.Bytes())+`"}`,
		`{"kty":"EC","crv":"P-256","x":"`+text(point[1:33])+`","y":"`+text(point[33:])+`"}`,
	)})
	for _, c := range []struct {
		method jwt.SigningMethod
		key    any
		want   int
	}{{jwt.SigningMethodRS256, rsaKey, 200}, {jwt.SigningMethodPS256, rsaKey, 401}, {jwt.SigningMethodES256, ecKey, 200}} {
		token, _ := jwt.NewWithClaims(c.method, jwt.MapClaims{"iss": "idp", "aud": "fci", "exp": time.Now().Add(time.Hour).Unix()}).SignedString(c.key)
		if got := fcitest.Get(t, n.PartnerURL+"/fcimap", "Authorization: Bearer "+token).Status; got != c.want {
			t.Errorf("%s: got %d", c.method.Alg(), got)
		}
	}
}
