package fetch

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// CachingHeaders are those of a reply that say how it may be reused.
var CachingHeaders = []string{"Cache-Control", "Expires", "Date", "Age", "Vary", "Etag"}

// clockSkew is how far behind a server's clock may be before its Date counts as an age.
const clockSkew = time.Minute

// Freshness is how long a reply that arrives now may be reused (RFC 9111 §4.2). Nothing is
// guessed: a reply that does not say is revalidated at each use.
func Freshness(h http.Header, now time.Time) time.Duration {
	lifetime := lifetime(h, now)
	if lifetime == 0 {
		return 0
	}
	return lifetime - age(h, now)
}

// A Clock is what the replies for one resource have shown of their server's time.
type Clock struct {
	last   time.Time
	behind time.Duration
}

// Staleness is how long ago a reply that arrives now went stale by its own headers, or
// zero if it has not.
func (c *Clock) Staleness(h http.Header, now time.Time) time.Duration {
	// A cache repeats an old Date. One that moves on is that of a clock which is slow.
	given := date(h, now)
	if !c.last.IsZero() && given.After(c.last) {
		c.behind = max(0, now.Sub(given))
	}
	c.last = given
	lifetime := lifetime(h, now)
	if lifetime == 0 {
		return statedAge(h)
	}
	return max(0, age(h, now.Add(-c.behind-clockSkew))-lifetime)
}

// Expiry is when a reply that arrives now stops being fresh, or zero if it gives itself no
// lifetime or has outlived it. Only a stated Age counts, since the server's clock may differ.
func Expiry(h http.Header, now time.Time) time.Time {
	lifetime, age := lifetime(h, now), statedAge(h)
	if lifetime == 0 || age > lifetime {
		return time.Time{}
	}
	return now.Add(lifetime - age)
}

// lifetime returns the shortest that a reply gives itself.
func lifetime(h http.Header, now time.Time) time.Duration {
	if slices.Contains(listed(h, "Vary"), "*") {
		return 0
	}
	var lifetimes []time.Duration
	for _, directive := range listed(h, "Cache-Control") {
		switch name, value, _ := strings.Cut(directive, "="); name {
		case "no-store", "no-cache":
			return 0
		case "max-age", "s-maxage":
			lifetimes = append(lifetimes, seconds(value))
		}
	}
	if lifetimes != nil {
		return slices.Min(lifetimes)
	}
	expires, err := http.ParseTime(h.Get("Expires"))
	if err != nil {
		return 0
	}
	return max(0, expires.Sub(date(h, now)))
}

func date(h http.Header, now time.Time) time.Time {
	if given, err := http.ParseTime(h.Get("Date")); err == nil {
		return given
	}
	return now
}

func age(h http.Header, now time.Time) time.Duration {
	return max(now.Sub(date(h, now)), statedAge(h))
}

func statedAge(h http.Header) (age time.Duration) {
	for _, given := range listed(h, "Age") {
		age = max(age, seconds(given))
	}
	return age
}

// NoStore reports whether a reply must not be kept.
func NoStore(h http.Header) bool { return slices.Contains(listed(h, "Cache-Control"), "no-store") }

// listed returns the items of a header that is a list, in lower case.
func listed(h http.Header, name string) []string {
	items := strings.Split(strings.ToLower(strings.Join(h.Values(name), ",")), ",")
	for i, item := range items {
		items[i] = strings.TrimSpace(item)
	}
	return items
}

func seconds(text string) time.Duration {
	n, _ := strconv.ParseUint(strings.Trim(text, `"`), 10, 31) // Zero if it is malformed, and capped if it is vast.
	return time.Duration(n) * time.Second
}
