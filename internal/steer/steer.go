// Package steer is the whole decision on a viewer: geolocation, metadata, the router and
// the fallback. The command, the API, the viewer listener and the exports all make it here.
package steer

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/lookup"
	"github.com/cdni-fci/fci/metadata"
	"github.com/cdni-fci/fci/router"
)

// Steering is what decisions are made from. All but the router may be missing.
type Steering struct {
	Router   *router.Router
	Fallback *router.Router // from [Fallback]
	Geo      *geo.DB
	Metadata *metadata.Index
	Domains  domains.Judge
	Needs    []aggregate.Need
}

// FallbackName stands for the fallback where a source is named.
const FallbackName = "(fallback)"

// Fallback returns a router that sends every viewer to one place, which has been checked.
func Fallback(to router.Redirect) *router.Router {
	anything, _ := capabilities.New(capabilities.Offer{Name: capabilities.DeliveryProtocol, Value: capabilities.All, Footprint: footprint.Global()})
	r, _ := router.New(router.Source{Name: FallbackName, Advertisement: anything, Redirect: to})
	return r
}

// A Request is a viewer's.
type Request struct {
	Client footprint.Client
	Scheme string // empty for DNS
	Host   string
	Path   string // with the query, as it was sent; empty for all of the host's content
	Time   time.Time
	// Header returns the values of a header. It is nil if they are not known.
	Header func(name string) []string

	anyTime bool
}

func (r Request) url() string {
	if r.Scheme == "" {
		return r.Host
	}
	return r.Scheme + "://" + r.Host + r.Path
}

// about returns r as the metadata judges it, for the client once it has been located.
func (r Request) about(located footprint.Client) metadata.Request {
	return metadata.Request{URL: r.url(), Client: located, Time: r.Time, AnyTime: r.anyTime}
}

// An Outcome is the kind of a verdict.
type Outcome string

// The outcomes.
const (
	Chosen        Outcome = "chosen"
	OverSoftLimit Outcome = "over-soft-limit" // chosen all the same
	FellBack      Outcome = "fallback"
	NoDCDN        Outcome = "no-dcdn"
	Forbidden     Outcome = "forbidden"
	Unavailable   Outcome = "metadata-unavailable"
)

// A Verdict says what becomes of a request.
type Verdict struct {
	router.Decision
	Outcome Outcome
	Failure error // for Unavailable
}

// A ruling is all that is settled of a request before a dCDN is chosen.
type ruling struct {
	client   footprint.Client // as far as it had to be located
	content  *metadata.Decision
	basis    metadata.Basis
	domains  []string // that the content is in
	refusal  Verdict  // has an outcome if there is no plan
	plan     *router.Plan
	fallback *router.Plan
}

// Decide answers a request. Any error is a fault in the request.
func (s *Steering) Decide(ctx context.Context, r Request) (Verdict, error) {
	rule, err := s.rule(ctx, r)
	if err != nil {
		return Verdict{}, err
	}
	return rule.verdict(rule.client), nil
}

func (s *Steering) rule(ctx context.Context, r Request) (rule ruling, err error) {
	rule.client = r.Client
	content := router.Content{Scheme: r.Scheme, Host: r.Host, Needs: s.Needs}
	if s.Metadata != nil {
		rule.client = s.Geo.Fill(r.Client)
		d, err := s.Metadata.Decide(ctx, r.about(rule.client))
		switch rule.content, rule.basis = &d, d.Basis; {
		case errors.Is(err, metadata.ErrURL):
			return rule, err
		case err != nil:
			rule.refusal = Verdict{Outcome: Unavailable, Failure: err}
		case !d.Allowed:
			rule.refusal = Verdict{Outcome: Forbidden}
		}
		if rule.refusal.Outcome != "" {
			return rule, nil
		}
		content.Needs = slices.Concat(d.Needs, s.Needs)
		content.KeepScheme = !s.allowsOtherScheme(ctx, r, &rule)
	}
	if s.consultDomains(ctx, r, &rule, &content); rule.refusal.Outcome != "" {
		return rule, nil
	}
	if rule.plan, err = s.Router.Plan(content); err != nil {
		return rule, err
	}
	if s.Metadata == nil && rule.plan.UsesAttributes() {
		rule.client = s.Geo.Fill(r.Client)
	}
	if s.Fallback != nil {
		rule.fallback, err = s.Fallback.Plan(router.Content{Scheme: r.Scheme, Host: r.Host, KeepScheme: content.KeepScheme})
	}
	return rule, err
}

func (rule *ruling) verdict(c footprint.Client) Verdict {
	if rule.plan == nil {
		return rule.refusal
	}
	v := Verdict{Decision: rule.plan.Decide(c), Outcome: Chosen}
	switch {
	case v.OverSoftLimit:
		v.Outcome = OverSoftLimit
	case v.Source == "" && rule.fallback != nil && rule.fallback.Decide(c).Source != "":
		v.Source, v.Target, v.Outcome = FallbackName, rule.fallback.Decide(c).Target, FellBack
	case v.Source == "":
		v.Outcome = NoDCDN
	}
	return v
}

// consultDomains adds each source's own terms to content, or refuses the request.
func (s *Steering) consultDomains(ctx context.Context, r Request, rule *ruling, content *router.Content) {
	j, err := s.Domains.Decide(ctx, domains.Request{Client: r.Client, Scheme: r.Scheme, Host: r.Host, Path: r.Path, Header: r.Header, Time: r.Time, AnyTime: r.anyTime})
	if j.Domains == nil {
		return
	}
	rule.domains, rule.content = j.Domains, lookup.WithDomains(rule.content, j, err)
	rule.basis = metadata.Basis{
		Footprints: slices.Concat(rule.basis.Footprints, j.Basis.Footprints), Time: rule.basis.Time || j.Basis.Time, Paths: rule.basis.Paths || j.Basis.Paths,
	}
	content.Special, content.KeepScheme = j.Sources, content.KeepScheme || j.KeepScheme
	if err != nil {
		rule.refusal = Verdict{Outcome: Unavailable, Failure: err}
	} else if j.Forbidden != "" {
		rule.refusal = Verdict{Outcome: Forbidden}
	}
}
