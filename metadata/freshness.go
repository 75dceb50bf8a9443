package metadata

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// cachingHeaders are those of a reply that say how it may be reused.
var cachingHeaders = []string{"Cache-Control", "Expires", "Date", "Age", "Vary", "Etag"}

// freshness is how long a reply that arrives now may be reused (RFC 9111 §4.2). Nothing is
// guessed: a reply that does not say is revalidated at each use, and of several lifetimes
// the shortest counts.
func freshness(h http.Header, now time.Time) time.Duration {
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
	date, err := http.ParseTime(h.Get("Date"))
	if err != nil {
		date = now
	}
	if lifetimes == nil {
		expires, err := http.ParseTime(h.Get("Expires"))
		if err != nil {
			return 0
		}
		lifetimes = append(lifetimes, max(0, expires.Sub(date)))
	}
	age := max(0, now.Sub(date))
	for _, given := range listed(h, "Age") {
		age = max(age, seconds(given))
	}
	return slices.Min(lifetimes) - age
}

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
