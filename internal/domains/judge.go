package domains

import (
	"context"
	"time"

	"github.com/cdni-fci/fci/internal/content"
	"github.com/cdni-fci/fci/internal/ruling"
)

// A Judge says which sources may be given some content. The zero Judge knows no domain.
type Judge struct {
	Catalog *Catalog
	// Agents has the agent of each source.
	Agents map[string]string
	// Renew fetches entries again, and returns the catalog that has them.
	Renew func(context.Context, []Stale) (*Catalog, error)

	cache *rulingCache
}

// WithCache returns a judge that remembers its rulings. Its catalog and agents must then stay as they are.
func (j Judge) WithCache() Judge {
	j.cache = new(rulingCache)
	return j
}

// Rule judges a request. The ruling is a failure only if an entry has expired and cannot be fetched again.
func (j Judge) Rule(ctx context.Context, r *content.Request) ruling.Ruling {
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
	if known := j.cache.load(r, matches, now); known != nil {
		return *known
	}
	e := evaluate(r, matches, j.Agents, now)
	if e.stale == nil {
		j.cache.store(matches, e)
		return e.ruling
	}
	renewed, err := j.Renew(ctx, e.stale)
	if err != nil {
		return ruling.Failed(err).And(ruling.Ruling{Domains: e.ruling.Domains})
	}
	if renewed.IsEmpty() {
		return ruling.Ruling{}
	}
	return evaluate(r, renewed.match(&r.URL), j.Agents, now).ruling
}
