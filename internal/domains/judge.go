package domains

import (
	"cmp"
	"context"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/metadata"
	"github.com/cdni-fci/fci/router"
)

// A Judge says which sources may be given some content. The zero Judge knows no domain.
type Judge struct {
	Catalog *Catalog
	// Agents has the agent of each source.
	Agents map[string]string
	// Renew fetches entries again, and returns the catalog that has them.
	Renew func(context.Context, []Stale) (*Catalog, error)
}

// A Request is a viewer's.
type Request struct {
	Client footprint.Client
	Scheme string // empty for DNS
	Host   string // with any port
	Path   string // with any query, as it was sent; empty for all of the host's content
	// Header returns the values of a header. It is nil if they are not known.
	Header func(name string) []string
	Time   time.Time // zero for now
	// AnyTime leaves out the times of activation and deactivation.
	AnyTime bool
}

// A Judgement is what the domains say of a request.
type Judgement struct {
	// Domains are those that the content is in. With none, nothing else is set.
	Domains []string
	// Sources has the terms of each source, by name.
	Sources map[string]router.Terms
	// Forbidden says why nobody may serve the request, not even this CDN.
	Forbidden string
	// KeepScheme is set if a redirect must not change the scheme.
	KeepScheme bool
	Basis      metadata.Basis

	stale []Stale
}

// Decide judges a request. It fails only if an entry has expired and cannot be fetched again.
func (j Judge) Decide(ctx context.Context, r Request) (Judgement, error) {
	if j.Catalog.IsEmpty() {
		return Judgement{}, nil
	}
	r.Time = cmp.Or(r.Time, time.Now())
	verdict := j.decide(r)
	if verdict.stale == nil {
		return verdict, nil
	}
	var err error
	if j.Catalog, err = j.Renew(ctx, verdict.stale); err != nil {
		return Judgement{Domains: verdict.Domains}, err
	}
	return j.decide(r), nil
}

func (j Judge) decide(r Request) (v Judgement) {
	u := url.URL{Host: r.Host}
	host, port := authorityOf(u.Hostname(), ""), cmp.Or(strings.TrimLeft(u.Port(), "0"), notation.DefaultPort(r.Scheme))
	for _, reading := range readings(r.Path) {
		for places := j.Catalog.places(host, port, reading); len(places) > 0; {
			d := places[0].domain
			isOther := func(p place) bool { return p.domain != d }
			j.hearDomain(&v, r, d, slices.DeleteFunc(slices.Clone(places), isOther))
			places = slices.DeleteFunc(places, func(p place) bool { return !isOther(p) })
		}
	}
	return v
}

// hearDomain adds what one domain says of one reading of the path. All of them must allow.
func (j Judge) hearDomain(v *Judgement, r Request, d *Domain, places []place) {
	if !slices.Contains(v.Domains, d.Name) {
		v.Domains = append(v.Domains, d.Name)
	}
	if v.Sources == nil {
		v.Sources = make(map[string]router.Terms, len(j.Agents))
	}
	objection, allowed := "", false
	for source, agent := range j.Agents {
		terms := v.Sources[source]
		if _, found := d.agents[agent]; !found {
			terms.Refusal = cmp.Or(terms.Refusal, "the domain "+d.Name+" has no agent "+notation.Quote(agent))
			v.Sources[source] = terms
			continue
		}
		h := hearing{Request: r, Judgement: v, domain: d, terms: terms}
		h.hearAgent(agent, places)
		v.Sources[source], allowed = h.terms, allowed || h.objection == ""
		objection = max(objection, h.objection) // Any will do, if it is always the same.
	}
	if objection == "" && !allowed { // No source has an agent, so the others decide on the fallback.
		for owner := range d.shelves {
			h := hearing{Request: r, Judgement: v, domain: d}
			h.hearAgent(owner, places)
			objection, allowed = max(objection, h.objection), allowed || h.objection == ""
		}
	}
	if !allowed {
		v.Forbidden = cmp.Or(v.Forbidden, objection)
	}
}

// A hearing is one agent's entries against one request.
type hearing struct {
	Request
	*Judgement
	domain *Domain
	terms  router.Terms
	// objection says why the content must not be served.
	objection string
	// protocols are those that are still allowed, or nil for any.
	protocols []string
}

// hearAgent also hears each upstream alone, so that no other entry lifts its restrictions (§4.1.7).
func (h *hearing) hearAgent(agent string, places []place) {
	if h.Scheme != "" {
		h.protocols = []string{notation.Upper(h.Scheme)}
	}
	shelves := h.domain.shelvesOf(agent)
	if h.hear(shelves, places); len(shelves) > 1 {
		for _, upstream := range h.domain.upstreams {
			h.hear([]*shelf{h.domain.shelves[upstream]}, places)
		}
	}
}

func (h *hearing) hear(shelves []*shelf, places []place) {
	undelegable := h.Path == "" && h.hearAllPaths(shelves, places)
	for _, entries := range inForce(shelves, places) {
		decisive := entries[0]
		isEnforced := slices.ContainsFunc(entries, func(e *Entry) bool { return e.MustEnforce })
		if isEnforced {
			h.need(capabilities.Metadata, decisive.Name)
		}
		if slices.ContainsFunc(entries, func(e *Entry) bool { return !e.Expires.IsZero() }) {
			h.stale = append(h.stale, h.domain.staleAmong(entries, time.Now())...)
		}
		switch rule, err := decisive.rule(); {
		case err != nil && isEnforced:
			h.object(decisive, "has a rule that cannot be read")
		case rule != nil:
			h.object(decisive, rule(h))
		}
		undelegable = undelegable || decisive.Name == delegateDepth && decisive.depth() <= 0
	}
	if h.Scheme == "" && len(h.protocols) > 0 {
		h.need(capabilities.DeliveryProtocol, h.protocols...)
	}
	if h.terms.Refusal = cmp.Or(h.terms.Refusal, h.objection); undelegable {
		h.terms.Refusal = cmp.Or(h.terms.Refusal, "the content may not be delegated further ("+delegateDepth+" in "+h.domain.Name+")")
	}
}

// hearAllPaths asks of a dCDN what any of a host's paths does, and reports whether one may not be delegated.
func (h *hearing) hearAllPaths(shelves []*shelf, places []place) (undelegable bool) {
	for _, s := range shelves {
		for _, at := range places {
			r := s.overview().byBase[at.base]
			if r == nil {
				continue
			}
			for _, name := range slices.Sorted(maps.Keys(r.enforced)) {
				h.need(capabilities.Metadata, name)
			}
			h.Basis.Paths = h.Basis.Paths || r.hasPaths || at.depth > 0
			undelegable = undelegable || r.undelegable
		}
	}
	for _, owner := range h.domain.upstreams {
		for name, expiry := range h.domain.shelves[owner].overview().expiry {
			if time.Now().After(expiry) {
				h.stale = append(h.stale, Stale{h.domain.Name, strings.TrimPrefix(owner, pulledMark), name})
			}
		}
	}
	return undelegable
}

func (h *hearing) object(e *Entry, objection string) {
	if objection != "" && h.objection == "" {
		h.objection = "the content " + objection + " (" + e.Name + " at " + notation.Quote(e.URI) + " in " + h.domain.Name + ")"
	}
}

func (h *hearing) need(name string, values ...string) {
	const mostKept = 65 // No router takes more, so the source is refused anyway.
	isSame := func(n aggregate.Need) bool { return n.Name == name && slices.Equal(n.Values, values) }
	if len(h.terms.Needs) < mostKept && !slices.ContainsFunc(h.terms.Needs, isSame) {
		h.terms.Needs = append(h.terms.Needs, aggregate.Need{Name: name, Values: values})
	}
}
