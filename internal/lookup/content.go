package lookup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/metadata"
	"github.com/cdni-fci/fci/router"
)

// judge asks the metadata tree and the domains about the content of q. Both must allow it.
func (q Question) judge(ctx context.Context, k Knowledge, c footprint.Client, answer *Answer) (map[string]router.Terms, error) {
	if q.URL == "" || k.Metadata == nil && k.Domains.Catalog.IsEmpty() {
		return nil, errors.New("asking about content takes both a url and --metadata, or a node that has domains")
	}
	at, err := q.When()
	if err != nil {
		return nil, err
	}
	if k.Metadata != nil {
		decision, err := k.Metadata.Decide(ctx, metadata.Request{URL: q.URL, Client: c, Time: at})
		if errors.Is(err, metadata.ErrURL) {
			return nil, err
		}
		if answer.Content, answer.Failure = &decision, err; !decision.Allowed {
			return nil, nil
		}
	}
	r := domains.Request{Client: c, Time: at}
	if r.Host, _, _ = strings.Cut(strings.TrimSpace(q.URL), "#"); strings.Contains(r.Host, "://") {
		r.Scheme, r.Host, r.Path = Split(r.Host)
	}
	if _, _, ok := notation.Endpoint(r.Host); !ok && !k.Domains.Catalog.IsEmpty() {
		return nil, errors.New("the url is malformed; give one such as https://video.example/film.mp4, or a host alone")
	}
	j, err := k.Domains.Decide(ctx, r)
	answer.Content, answer.Domains, answer.Failure = WithDomains(answer.Content, j, err), j.Domains, err
	if k.Metadata == nil && r.Scheme != "" {
		answer.Content.Needs = []aggregate.Need{{Name: capabilities.DeliveryProtocol, Values: []string{notation.Upper(r.Scheme)}}}
	}
	return j.Sources, nil
}

// WithDomains returns the decision of a tree, which may be nil, with what the domains add for all sources.
func WithDomains(tree *metadata.Decision, j domains.Judgement, failure error) *metadata.Decision {
	d := *cmp.Or(tree, &metadata.Decision{Allowed: true})
	if failure != nil {
		d.Allowed, d.Reason = false, "the metadata cannot be used: "+failure.Error()
	} else if j.Forbidden != "" {
		d.Allowed, d.Reason = false, j.Forbidden
	}
	return &d
}

// explain judges each source by the common needs and its own terms.
func (q Question) explain(table *aggregate.Table, c footprint.Client, common []aggregate.Need, terms map[string]router.Terms) (aggregate.Explanation, error) {
	query, err := q.Query(table, common...)
	if err != nil {
		return aggregate.Explanation{}, err
	}
	general := query.Explain(c)
	all := aggregate.Explanation{Candidates: []aggregate.Candidate{}, Rejected: general.Rejected}
	byNeeds := map[string]aggregate.Explanation{fmt.Sprint([]aggregate.Need{}): general}
	for _, candidate := range general.Candidates {
		name, own := candidate.Source, terms[candidate.Source]
		key := fmt.Sprint(own.Needs)
		if _, known := byNeeds[key]; !known && own.Refusal == "" {
			if query, err := q.Query(table, slices.Concat(common, own.Needs)...); err != nil {
				own.Refusal = err.Error()
			} else {
				byNeeds[key] = query.Explain(c)
			}
		}
		if own.Refusal != "" {
			all.Rejected = append(all.Rejected, aggregate.Rejection{Source: name, Need: "the domain's metadata", Reason: own.Refusal})
			continue
		}
		e := byNeeds[key]
		all.Candidates = append(all.Candidates, slices.DeleteFunc(slices.Clone(e.Candidates), func(c aggregate.Candidate) bool { return c.Source != name })...)
		all.Rejected = append(all.Rejected, slices.DeleteFunc(slices.Clone(e.Rejected), func(r aggregate.Rejection) bool { return r.Source != name })...)
	}
	return all, nil
}

// Split takes an absolute URL apart, and leaves its path and query as they are.
func Split(location string) (scheme, host, path string) {
	scheme, host, _ = strings.Cut(location, "://")
	if i := strings.IndexAny(host, "/?"); i >= 0 {
		host, path = host[:i], host[i:]
	}
	return notation.Lower(scheme), host, "/" + strings.TrimPrefix(path, "/")
}
