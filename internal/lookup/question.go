// Package lookup is the question "who can serve this client?" as the command line
// and the admin API ask it.
package lookup

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/notation"
)

// A Question is as it was typed. An empty attribute is not known.
type Question struct {
	IP, ASN, Country, Subdivision string
	Needs                         []string
}

// An Answer is the JSON of a lookup.
type Answer struct {
	Client Client `json:"client"`
	aggregate.Explanation
}

// Client is what was known of the client, once geolocation had added to it.
type Client struct {
	Addr        netip.Addr `json:"ip,omitzero"`
	ASN         uint32     `json:"asn,omitzero"`
	Country     string     `json:"country,omitzero"`
	Subdivision string     `json:"subdivision,omitzero"`
}

// Ask answers q, with the reasons. Any error is a fault in q.
func (q Question) Ask(table *aggregate.Table, db *geo.DB) (Answer, error) {
	c, err := q.Client()
	if err != nil {
		return Answer{}, err
	}
	query, err := q.Query(table)
	if err != nil {
		return Answer{}, err
	}
	c = db.Fill(c)
	return Answer{Client(c), query.Explain(c)}, nil
}

// Client returns the client that q describes.
func (q Question) Client() (c footprint.Client, err error) {
	if q.IP+q.ASN+q.Country+q.Subdivision == "" {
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

// Query prepares table for the needs of q. Values with commas between are all needed.
func (q Question) Query(table *aggregate.Table) (*aggregate.Query, error) {
	var needs []aggregate.Need
	for _, text := range q.Needs {
		name, values, found := strings.Cut(text, "=")
		if !found {
			return nil, fmt.Errorf("the need %s is not NAME=VALUE, such as delivery_protocol=HTTPS", notation.Quote(text))
		}
		for value := range strings.SplitSeq(values, ",") {
			needs = append(needs, aggregate.Need{Name: name, Values: []string{value}})
		}
	}
	return table.Query(needs...)
}
