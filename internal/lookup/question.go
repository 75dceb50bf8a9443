// Package lookup is the question "who can serve this client?" as the command line
// and the admin API ask it.
package lookup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/metadata"
)

// A Question is as it was typed. An empty attribute is not known.
type Question struct {
	IP, ASN, Country, Subdivision string
	Needs                         config.Needs
	// URL is the content, whose metadata adds needs, and Time is when it is asked for.
	URL, Time string
}

// An Answer is the JSON of a lookup.
type Answer struct {
	Client  Client             `json:"client"`
	Content *metadata.Decision `json:"content,omitzero"`
	// Domains are those that the content is in.
	Domains []string `json:"domains,omitzero"`
	aggregate.Explanation

	// Failure is why the metadata could not be used, which Content has as its reason.
	Failure error `json:"-"`
}

// Client is what was known of the client, once geolocation had added to it.
type Client struct {
	Addr        netip.Addr `json:"ip,omitzero"`
	ASN         uint32     `json:"asn,omitzero"`
	Country     string     `json:"country,omitzero"`
	Subdivision string     `json:"subdivision,omitzero"`
	// Subdivisions has every level, the largest first, if there is more than one.
	Subdivisions []string `json:"subdivisions,omitzero"`
}

// Describe returns c as an answer shows it.
func Describe(c footprint.Client) Client {
	shown := Client{Addr: c.Addr, ASN: c.ASN, Country: c.Country, Subdivision: c.Subdivision}
	if levels := strings.Fields(c.Subdivision); len(levels) > 1 {
		shown.Subdivision, shown.Subdivisions = levels[0], levels
	}
	return shown
}

// Knowledge is what questions are answered from. All but the table may be missing.
type Knowledge struct {
	Table    *aggregate.Table
	Geo      *geo.DB
	Metadata *metadata.Index
	Domains  domains.Judge
}

// Ask answers q, with the reasons. Any error is a fault in q.
func (q Question) Ask(ctx context.Context, k Knowledge) (Answer, error) {
	c, err := q.Client()
	if err != nil {
		return Answer{}, err
	}
	c = k.Geo.Fill(c)
	answer := Answer{Client: Describe(c)}
	query, err := q.Query(k.Table)
	if err != nil {
		return Answer{}, err
	}
	if q.URL+q.Time == "" {
		answer.Explanation = query.Explain(c)
		return answer, nil
	}
	terms, err := q.judge(ctx, k, c, &answer)
	if err != nil {
		return Answer{}, err
	}
	if d := answer.Content; d.Allowed {
		if answer.Explanation, err = q.explain(k.Table, c, d.Needs, terms); err != nil {
			d.Allowed, d.Reason = false, err.Error()
		}
	}
	return answer, nil
}

// Client returns the client that q describes.
func (q Question) Client() (c footprint.Client, err error) {
	if q.IP+q.ASN+q.Country+q.Subdivision+q.URL == "" {
		return c, errors.New("nothing is said of the client; give its ip, asn, country or subdivision")
	}
	if q.IP != "" {
		if c.Addr, err = netip.ParseAddr(strings.TrimSpace(q.IP)); err != nil || c.Addr.Zone() != "" {
			return c, fmt.Errorf("%s is not an IP address", notation.Quote(q.IP))
		}
		c.Addr = c.Addr.Unmap()
	}
	if err := cmp.Or(parse(q.ASN, notation.ASN, &c.ASN), parse(q.Country, notation.Country, &c.Country), parse(q.Subdivision, notation.Subdivision, &c.Subdivision)); err != nil {
		return c, err
	}
	if c.Subdivision == "" {
		return c, nil
	}
	if !strings.HasPrefix(c.Subdivision, c.Country) {
		return c, fmt.Errorf("%s is not in %s", c.Subdivision, c.Country)
	}
	c.Country = c.Subdivision[:2]
	return c, nil
}

func parse[V uint32 | string](text string, read func(string) (V, *notation.Fault), into *V) error {
	var fault *notation.Fault
	if text != "" {
		*into, fault = read(text)
	}
	return fault.Err()
}

// Query prepares table for the needs of q and any others.
func (q Question) Query(table *aggregate.Table, others ...aggregate.Need) (*aggregate.Query, error) {
	needs, err := q.Needs.Parse()
	if err != nil {
		return nil, err
	}
	return table.Query(slices.Concat(others, needs)...)
}

// When returns the time of q, which is zero for now.
func (q Question) When() (time.Time, error) {
	if seconds, err := strconv.ParseUint(q.Time, 10, 40); err == nil { // As metadata writes it.
		return time.Unix(int64(seconds), 0), nil
	}
	at, err := time.Parse(time.RFC3339, q.Time)
	if err != nil && q.Time != "" {
		return at, fmt.Errorf("%s is not a time such as 2030-01-31T18:00:00Z, or seconds since 1970", notation.Quote(q.Time))
	}
	return at, nil
}
