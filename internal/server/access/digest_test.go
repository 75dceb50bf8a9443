package access_test

import (
	"errors"
	"fmt"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/icholy/digest"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/server/access"
)

func TestOnlyANonceOfTheNodeOrAReplicaIsTaken(t *testing.T) {
	gate := func(password string) *access.Gate {
		p := config.Partner{Name: "a"}
		p.Digest.Username, p.Digest.PasswordFile = "a", file(t, password)
		return must(access.NewGate(config.Access{Partners: []config.Partner{p}}, new(access.Keyring)))
	}
	nonceOf := func(password string) string {
		return must(digest.ParseChallenge(gate(password).Challenges(nil)[0])).Nonce
	}
	long := strings.Repeat("p", 32)
	for name, c := range map[string]struct {
		password, nonce string
		want            error
	}{
		"a replica's":             {long, nonceOf(long), nil},
		"short and kept from use": {"short", nonceOf("other"), nil},
		"made up":                 {"short", fmt.Sprint(time.Now().UnixMilli(), ".x"), access.ErrStaleNonce},
		"altered":                 {long, strings.Replace(nonceOf(long), ".", ".x", 1), access.ErrStaleNonce},
		"sealed with no key":      {long, nonceOf("short"), access.ErrStaleNonce},
		"another node's":          {long, nonceOf(long + "q"), access.ErrStaleNonce},
	} {
		challenge := digest.Challenge{Realm: "fci", Algorithm: "SHA-256", QOP: []string{"auth"}, Nonce: c.nonce}
		r := httptest.NewRequestWithContext(t.Context(), "GET", "/", nil)
		r.Header.Set("Authorization", must(digest.Digest(&challenge, digest.Options{Method: "GET", URI: "/", Username: "a", Password: c.password})).String())
		if err := new(access.Nonces).Spend(must(gate(c.password).Identify(r)), r); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
