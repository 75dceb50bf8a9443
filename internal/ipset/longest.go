package ipset

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
)

// LongestMatch gives each address to the group with the longest prefix that
// contains it. A prefix in two groups is an error.
func LongestMatch(groups [][]netip.Prefix) ([]Set, error) {
	type claim struct {
		netip.Prefix
		group int
		holes []Span // the prefixes directly inside this one
	}
	var claims []claim
	for group, prefixes := range groups {
		for _, p := range prefixes {
			claims = append(claims, claim{Prefix: p.Masked(), group: group})
		}
	}
	slices.SortFunc(claims, func(a, b claim) int { return cmp.Or(a.Addr().Compare(b.Addr()), a.Bits()-b.Bits()) })
	var around []*claim
	for i := range claims {
		c := &claims[i]
		for len(around) > 0 && !around[len(around)-1].Contains(c.Addr()) {
			around = around[:len(around)-1]
		}
		if len(around) > 0 {
			outer := around[len(around)-1]
			if outer.Prefix == c.Prefix && outer.group != c.group {
				return nil, fmt.Errorf("%s is listed in two groups", c.Prefix)
			}
			_, span := SpanOf(c.Prefix)
			outer.holes = append(outer.holes, span)
		}
		around = append(around, c)
	}
	builders := make([]Builder, len(groups))
	for _, c := range claims {
		f, span := SpanOf(c.Prefix)
		for _, own := range subtract([]Span{span}, c.holes) {
			builders[c.group].AddSpan(f, own)
		}
	}
	sets := make([]Set, len(groups))
	for i := range builders {
		sets[i] = builders[i].Set()
	}
	return sets, nil
}
