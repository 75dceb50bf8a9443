package steer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/content"
	"github.com/cdni-fci/fci/internal/lookup"
	"github.com/cdni-fci/fci/internal/ruling"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// Lookup lists the sources of a table that can serve the client of q, with the reasons. Any error is a fault in q.
func (k Knowledge) Lookup(ctx context.Context, table *aggregate.Table, q lookup.Question) (lookup.Answer, error) {
	if q.URL != "" && !k.hasMetadata() { // Somebody may think that the content's rules were obeyed.
		return lookup.Answer{}, errNoContent
	}
	return k.lookup(ctx, table, q)
}

var errNoContent = errors.New("asking about content takes both a url and --metadata, or a node that has domains")

// Lookup is [Knowledge.Lookup] with the caveats of the route for the same question. It takes a URL
// without metadata too, as a route does.
func (s Steering) Lookup(ctx context.Context, table *aggregate.Table, q lookup.Question) (lookup.Answer, error) {
	answer, err := s.lookup(ctx, table, q)
	if err != nil {
		return answer, err
	}
	if route, err := s.Explain(ctx, q); err == nil { // Not every question has a route.
		answer.Caveats = caveats(answer.Candidates, route.whyNoViewer)
	}
	return answer, nil
}

func (k *Knowledge) lookup(ctx context.Context, table *aggregate.Table, q lookup.Question) (lookup.Answer, error) {
	c, err := q.Client()
	if err != nil {
		return lookup.Answer{}, err
	}
	if _, err := q.Query(aggregate.NewTable()); err != nil { // A faulty need is faulty for any table.
		return lookup.Answer{}, err
	}
	c = k.Geo.Fill(c)
	answer := lookup.Answer{Client: lookup.Describe(c)}
	var ruled ruling.Ruling
	if q.URL+q.Time != "" {
		if ruled, err = k.ruleOnQuestion(ctx, q, c); err != nil {
			return lookup.Answer{}, err
		}
	}
	if ruled.Refusal == "" {
		if answer.Explanation, err = k.explainAll(table, q, c, ruled); err != nil {
			ruled.Refusal = err.Error()
		}
	}
	if q.URL != "" && k.hasMetadata() || ruled.Refusal != "" {
		answer.Content = ruled.Shown()
	}
	answer.Caveats = caveats(answer.Candidates, k.whyNoViewer)
	answer.Domains = ruled.Domains
	answer.Failure = ruled.Failure
	return answer, nil
}

// explainAll gives a reason for every source: the table's, with what it does not know.
func (k *Knowledge) explainAll(table *aggregate.Table, q lookup.Question, c footprint.Client, ruled ruling.Ruling) (aggregate.Explanation, error) {
	all, err := explainEach(table, q, c, ruled)
	if err != nil {
		return all, err
	}
	for _, standing := range k.standings() {
		i := slices.IndexFunc(all.Rejected, func(r aggregate.Rejection) bool { return r.Source == standing.Source })
		switch {
		case standing.Absence != "":
			all.Rejected = append(all.Rejected, aggregate.Rejection{Source: standing.Source, Need: "state", Reason: standing.Absence})
		case i >= 0 && standing.Held != nil:
			if alone, err := explainEach(standing.Held.Table(), q, c, ruled); err == nil && len(alone.Candidates) > 0 {
				all.Rejected[i].Reason = heldReason(standing.Source)
			}
		}
	}
	return all, nil
}

// ruleOnQuestion also sees to the host and the protocol, which for a route are the router's job.
func (k *Knowledge) ruleOnQuestion(ctx context.Context, q lookup.Question, c footprint.Client) (ruling.Ruling, error) {
	if q.URL == "" {
		return ruling.Ruling{}, errNoContent
	}
	at, err := q.When()
	if err != nil {
		return ruling.Ruling{}, err
	}
	r := &content.Request{URL: content.Parse(q.URL), Client: c, Time: at}
	ruled, err := k.rule(ctx, r)
	if err != nil || ruled.Tree != nil && !ruled.Tree.Allowed {
		return ruled, err
	}
	if _, _, ok := notation.Endpoint(r.Host); !ok && (k.Tree == nil || !k.Domains.Catalog.IsEmpty()) {
		return ruled, errors.New("the url is malformed; give one such as https://video.example/film.mp4, or a host alone")
	}
	if ruled.Tree == nil && r.Scheme != "" {
		ruled.Needs = []aggregate.Need{{Name: capabilities.DeliveryProtocol, Values: []string{notation.Upper(r.Scheme)}}}
	}
	return ruled, nil
}

// explainEach judges each source by the common needs and its own terms.
func explainEach(table *aggregate.Table, q lookup.Question, c footprint.Client, ruled ruling.Ruling) (aggregate.Explanation, error) {
	query, err := q.Query(table, ruled.Needs...)
	if err != nil {
		return aggregate.Explanation{}, err
	}
	general := query.Explain(c)
	all := aggregate.Explanation{Candidates: []aggregate.Candidate{}, Rejected: general.Rejected}
	byNeeds := map[string]aggregate.Explanation{fmt.Sprint([]aggregate.Need{}): general}
	for _, candidate := range general.Candidates {
		name, own := candidate.Source, ruled.Sources[candidate.Source]
		key := fmt.Sprint(own.Needs)
		if _, known := byNeeds[key]; !known && own.Refusal == "" {
			if query, err := q.Query(table, slices.Concat(ruled.Needs, own.Needs)...); err != nil {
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
