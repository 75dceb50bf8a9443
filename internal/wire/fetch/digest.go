package fetch

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/icholy/digest"
)

// A digester answers the challenges of HTTP Digest (RFC 7616) at one origin. The library's
// own transport takes the first challenge however weak, and reads a refusal without limit.
type digester struct {
	next               http.RoundTripper
	username, password string

	mu        sync.Mutex
	challenge *digest.Challenge // the latest, which saves a round trip while it lasts
	uses      int
}

func (d *digester) RoundTrip(r *http.Request) (*http.Response, error) {
	reply, err := d.send(r)
	if err != nil || reply.StatusCode != http.StatusUnauthorized {
		return reply, err
	}
	challenge := bestChallenge(reply.Header)
	if challenge == nil {
		return reply, nil
	}
	_ = reply.Body.Close() // Nothing in it is needed.
	d.mu.Lock()
	d.challenge, d.uses = challenge, 0
	d.mu.Unlock()
	return d.send(r)
}

func (d *digester) send(r *http.Request) (_ *http.Response, err error) {
	r = r.Clone(r.Context())
	if r.GetBody != nil {
		if r.Body, err = r.GetBody(); err != nil {
			return nil, err
		}
	}
	d.mu.Lock()
	d.uses++
	challenge, uses := d.challenge, d.uses
	d.mu.Unlock()
	if challenge != nil {
		answer, err := digest.Digest(challenge, digest.Options{
			Method: r.Method, URI: r.URL.RequestURI(), GetBody: r.GetBody, Count: uses, Username: d.username, Password: d.password,
		})
		if err != nil {
			return nil, err
		}
		r.Header.Set("Authorization", answer.String())
	}
	return d.next.RoundTrip(r)
}

// algorithms go from the weakest. No name means MD5, which is all that some servers have.
var algorithms = []string{"", "MD5", "SHA-256", "SHA-512-256"}

func bestChallenge(h http.Header) (best *digest.Challenge) {
	bestRank := -1
	for _, text := range challenges(h) {
		c, err := digest.ParseChallenge(text)
		if err != nil {
			continue
		}
		for i := range c.QOP {
			c.QOP[i] = strings.TrimSpace(c.QOP[i])
		}
		if rank := slices.Index(algorithms, strings.ToUpper(c.Algorithm)); rank > bestRank && digest.CanDigest(c) {
			best, bestRank = c, rank
		}
	}
	return best
}

var (
	listItem  = regexp.MustCompile(`(?:[^,"]|"(?:\\.|[^"\\])*")+`)
	parameter = regexp.MustCompile(`^[\w*-]+\s*=`)
)

// challenges takes WWW-Authenticate apart, since a proxy may join its lines with commas.
func challenges(h http.Header) (all []string) {
	for _, item := range listItem.FindAllString(strings.Join(h.Values("WWW-Authenticate"), ","), 256) {
		if item = strings.TrimSpace(item); parameter.MatchString(item) && len(all) > 0 {
			all[len(all)-1] += ", " + item
		} else {
			all = append(all, item)
		}
	}
	return all
}
