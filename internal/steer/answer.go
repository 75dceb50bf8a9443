package steer

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/lookup"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/metadata"
	"github.com/cdni-fci/fci/router"
)

// An Answer is the JSON of a route.
type Answer struct {
	Client   lookup.Client      `json:"client"`
	Outcome  Outcome            `json:"outcome"`
	Source   string             `json:"source,omitzero"`
	Location string             `json:"location,omitzero"`
	CNAME    string             `json:"cname,omitzero"`
	Scope    netip.Prefix       `json:"scope,omitzero"`
	Content  *metadata.Decision `json:"content,omitzero"`
	Domains  []string           `json:"domains,omitzero"`
	Reasons  []router.Reason    `json:"reasons"`

	// Failure is why the metadata could not be used, which Content has as its reason.
	Failure error `json:"-"`
}

// Ask answers a question as it was typed, with the scope and the reasons. Any error is a
// fault in q.
func (s Steering) Ask(ctx context.Context, q lookup.Question) (Answer, error) {
	r, err := RequestOf(q)
	if err != nil {
		return Answer{}, err
	}
	needs, err := q.Needs.Parse()
	if err != nil {
		return Answer{}, err
	}
	s.Needs = slices.Concat(s.Needs, needs)
	rule, err := s.rule(ctx, r)
	if err != nil {
		return Answer{}, err
	}

	v := rule.verdict(rule.client)
	a := Answer{Client: lookup.Describe(s.Geo.Fill(r.Client)), Outcome: v.Outcome, Content: rule.content, Domains: rule.domains, Failure: v.Failure, Scope: s.scope(&rule, v)}
	if rule.plan != nil {
		a.Reasons = rule.plan.Explain(rule.client)
	}
	if v.Outcome != FellBack {
		a.Source = v.Source
	}
	if r.Scheme == "" {
		a.CNAME = v.Target
	} else if v.Target != "" {
		a.Location = v.Location(r.Path)
	}
	return a, nil
}

// scope narrows the router's to where geolocation and the metadata say the same too.
func (s *Steering) scope(rule *ruling, v Verdict) netip.Prefix {
	addr := rule.client.Addr
	if !addr.IsValid() {
		return netip.Prefix{}
	}
	length := max(v.Scope.Bits(), 0)
	located := rule.plan != nil && rule.plan.UsesAttributes()
	for _, clients := range rule.basis.Footprints {
		for _, t := range clients.Terms() { // Each has one condition.
			if t.HasPrefixes() {
				length = max(length, ipset.In(t).Around(addr).Bits())
			} else {
				located = true
			}
		}
	}
	if located {
		length = max(length, s.Geo.Network(addr))
	}
	if v.Outcome == Unavailable { // Another client may need other documents.
		length = addr.BitLen()
	}
	return netip.PrefixFrom(addr, length).Masked()
}

// RequestOf reads a question. Its IP may be a prefix, which stands for its first address.
func RequestOf(q lookup.Question) (r Request, err error) {
	if q.URL == "" {
		return r, errors.New("give the url that the viewer asks for, or a host alone for DNS")
	}
	if strings.Contains(q.IP, "/") {
		p, fault := notation.Prefix(q.IP)
		if fault.Fatal() {
			return r, fault.Err()
		}
		q.IP = p.Addr().String()
	}
	if r.Client, err = q.Client(); err != nil {
		return r, err
	}
	if r.Time, err = q.When(); err != nil {
		return r, err
	}
	location, _, _ := strings.Cut(strings.TrimSpace(q.URL), "#")
	if strings.ContainsFunc(location, func(c rune) bool { return c <= ' ' || c == 0x7f }) {
		return r, errors.New("the url has a space or a control character; percent-encode it")
	}
	if strings.Index(location, "://") > 0 {
		r.Scheme, r.Host, r.Path = lookup.Split(location)
	} else if r.Host = location; strings.Contains(location, "/") {
		return r, errors.New("the url has no scheme; write https:// before it, or give a host alone for DNS")
	}
	_, err = new(router.Router).Plan(router.Content{Scheme: r.Scheme, Host: r.Host})
	return r, err
}
