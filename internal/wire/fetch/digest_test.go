package fetch

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
)

func TestTheStrongestChallengeIsAnswered(t *testing.T) {
	const md5, sha = `Digest realm="a, b", nonce="1", qop="auth-int, auth"`, `Digest realm="a, b", nonce="2", qop="auth-int, auth", algorithm=SHA-256`
	for want, headers := range map[string][][]string{
		"1": {{md5}, {`Basic realm="x", ` + md5 + `, Digest nonce="3", algorithm=ROT13`}},
		"2": {{md5, sha}, {sha + ", " + md5}, {"Negotiate, " + sha + `, Bearer realm="x"`}},
	} {
		for _, lines := range headers {
			if c := bestChallenge(http.Header{"Www-Authenticate": lines}); c == nil || c.Nonce != want || c.Realm != "a, b" || !c.SupportsQOP("auth") {
				t.Errorf("%q gives %+v", lines, c)
			}
		}
	}
}

func TestAPasswordAnswersOnlyItsOwnOrigin(t *testing.T) {
	var shown atomic.Int32
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		shown.Add(int32(len(r.Header.Values("Authorization"))))
		w.Header().Set("WWW-Authenticate", `Digest realm="r", nonce="1", qop="auth"`)
		w.WriteHeader(http.StatusUnauthorized)
	}))
	defer other.Close()
	home := httptest.NewServer(http.RedirectHandler(other.URL, http.StatusFound))
	defer home.Close()
	u, _ := ParseURL(home.URL)
	if _, err := NewClient(u, Credentials{Username: "u", Password: "p"}, 1).Fetch(t.Context(), Request{URL: u}); err == nil || shown.Load() > 0 {
		t.Errorf("credentials were shown %d times (%v)", shown.Load(), err)
	}
}
