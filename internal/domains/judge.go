package domains

import (
	"time"

	"github.com/cdni-fci/fci/internal/content"
	"github.com/cdni-fci/fci/internal/ruling"
)

// A Judge says which sources may be given some content. The zero Judge knows no domain.
type Judge struct {
	Catalog *Catalog
	// Agents has the agent of each source.
	Agents map[string]string

	cache *rulingCache
}

// WithCache returns a judge that remembers its rulings. Its catalog and agents must then stay as they are.
func (j Judge) WithCache() Judge {
	j.cache = new(rulingCache)
	return j
}

// Rule judges a request, from memory alone. The ruling is a failure only if an entry in force has expired.
func (j Judge) Rule(r *content.Request) ruling.Ruling {
	if j.Catalog.IsEmpty() {
		return ruling.Ruling{}
	}
	matches := j.Catalog.match(&r.URL)
	if matches == nil {
		return ruling.Ruling{}
	}
	now := time.Now()
	if r.Time.IsZero() {
		r.Time = now // Every rule must see the same.
	}
	ruled, expires, isKnown := j.cache.load(r, matches)
	if !isKnown {
		e := evaluate(r, matches, j.Agents)
		j.cache.store(matches, e)
		ruled, expires = e.ruling, e.expires
	}
	if hasPassed(expires, now) {
		return ruling.Failed(ErrExpired).And(ruling.Ruling{Domains: ruled.Domains})
	}
	return ruled
}
