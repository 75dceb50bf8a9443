package access

import (
	"cmp"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/icholy/digest"

	"github.com/cdni-fci/fci/internal/wire/secrets"
)

const (
	realm     = "fci"
	algorithm = "SHA-256"
	// nonceLife is how long a challenge can be answered. A nonce holds its own time and seal,
	// so any replica takes it.
	nonceLife  = 5 * time.Minute
	maxAnswers = 1 << 18
)

// ErrStaleNonce refuses a right answer to a challenge that is old, is not ours, or was answered so before.
var ErrStaleNonce = fmt.Errorf("%w: answer a new challenge", ErrUnauthenticated)

func (k *Keyring) password(path string) (Credential[string], error) {
	if path == "" {
		return Credential[string]{}, nil
	}
	return hold(k, origin[string]{name: "password " + path, files: []string{path}, read: func(*string) (*string, error) {
		password, err := secrets.Password(path)
		if err != nil {
			return nil, err
		}
		return &password, nil
	}})
}

func digestHeader(r *http.Request) string {
	if header := r.Header.Get("Authorization"); digest.IsDigest(header) {
		return header
	}
	return ""
}

// Secret returns what r offers in place of a password, if anything.
func Secret(r *http.Request) string { return cmp.Or(BearerToken(r), digestHeader(r)) }

// TakesDigest reports whether a request without a secret may be asking for a challenge.
func (g *Gate) TakesDigest() bool { return g.takesDigest }

// Challenges returns the values of WWW-Authenticate for a refusal.
func (g *Gate) Challenges(refusal error) []string {
	var all []string
	if g.takesDigest {
		c := digest.Challenge{
			Realm: realm, Algorithm: algorithm, QOP: []string{"auth"}, Charset: "UTF-8",
			Nonce: seal(fmt.Sprint(time.Now().UnixMilli(), ".", rand.Text()), g.nonceKeys()[0]), Stale: errors.Is(refusal, ErrStaleNonce),
		}
		all = append(all, c.String())
	}
	if g.takesBearer || !g.takesDigest {
		all = append(all, BearerChallenge)
	}
	return all
}

// nonceKeys returns the keys that may seal a nonce. They are passwords, the one secret that
// replicas and restarts share. Anybody can try guesses against a seal, so only long ones serve;
// without any, the seal is a mere checksum.
func (g *Gate) nonceKeys() (keys []string) {
	for _, p := range g.partners {
		if password := p.password.Load(); password != nil && len(*password) >= minSecret {
			keys = append(keys, *password)
		}
	}
	if keys == nil {
		return []string{""}
	}
	return keys
}

func seal(text, key string) string {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte("fci nonce " + text))
	return fmt.Sprintf("%s-%x", text, mac.Sum(nil)[:16])
}

// issuedNonceOf reports whether r answers a challenge of this node or of a replica.
func (g *Gate) issuedNonceOf(r *http.Request) bool {
	header := digestHeader(r)
	if header == "" {
		return false
	}
	given, err := digest.ParseCredentials(header)
	if err != nil {
		return false
	}
	text, _, _ := strings.Cut(given.Nonce, "-")
	return slices.ContainsFunc(g.nonceKeys(), func(key string) bool { return hmac.Equal([]byte(seal(text, key)), []byte(given.Nonce)) })
}

// BearerChallenge asks for a token.
const BearerChallenge = `Bearer realm="` + realm + `"`

// signed reports whether r was made by someone who knows the partner's password (RFC 7616).
func (p partner) signed(r *http.Request) bool {
	password := p.password.Load()
	if password == nil {
		return false
	}
	given, err := digest.ParseCredentials(digestHeader(r))
	// A proxy in front may have taken a prefix off the path.
	if err != nil || given.Username != p.Digest.Username || given.Cnonce == "" || given.Nc < 1 || !strings.HasSuffix(given.URI, r.RequestURI) {
		return false
	}
	right, err := digest.Digest(
		&digest.Challenge{Realm: realm, Nonce: given.Nonce, Algorithm: algorithm, QOP: []string{"auth"}},
		digest.Options{Method: r.Method, URI: given.URI, Count: given.Nc, Cnonce: given.Cnonce, Username: given.Username, Password: *password},
	)
	return err == nil && subtle.ConstantTimeCompare([]byte(given.Response), []byte(right.Response)) == 1
}

// Nonces keeps an overheard answer to a challenge from being used again. The zero Nonces is
// ready to use.
type Nonces struct {
	mu       sync.Mutex
	answered map[string]time.Time // the time of the nonce, by answer
	horizon  time.Time            // answers to nonces up to this have been forgotten
	swept    time.Time
}

// Spend returns [ErrStaleNonce] unless the Digest of a visitor's request, if it has one, is fresh.
func (n *Nonces) Spend(v Visitor, r *http.Request) error {
	if v.Digest.Username == "" || digestHeader(r) == "" {
		return nil
	}
	given, err := digest.ParseCredentials(digestHeader(r))
	if err != nil {
		return ErrUnauthenticated
	}
	if !v.nonceIsOurs { // The password was right, so an honest client need only answer again.
		return ErrStaleNonce
	}
	stamp, _, _ := strings.Cut(given.Nonce, ".")
	milliseconds, _ := strconv.ParseInt(stamp, 10, 64) // It is as we wrote it, or else stale.
	issued := time.UnixMilli(milliseconds)

	n.mu.Lock()
	defer n.mu.Unlock()
	n.forget()
	if _, repeated := n.answered[given.Response]; repeated || time.Since(issued).Abs() > nonceLife || !issued.After(n.horizon) {
		return ErrStaleNonce
	}
	n.answered[given.Response] = issued
	return nil
}

func (n *Nonces) forget() {
	if len(n.answered) >= maxAnswers {
		n.answered, n.horizon = nil, time.Now()
	}
	if n.answered == nil {
		n.answered = map[string]time.Time{}
	}
	if time.Since(n.swept) > nonceLife {
		maps.DeleteFunc(n.answered, func(_ string, issued time.Time) bool { return time.Since(issued) > nonceLife })
		n.swept = time.Now()
	}
}
