package footprint

import "github.com/cdni-fci/fci/internal/ipset"

// Match returns why s contains c: the first term that does, cut down to the one
// prefix, AS number and place that c is in.
func (s Set) Match(c Client) (Term, bool) {
	for _, t := range s.terms {
		if !t.Contains(c) {
			continue
		}
		reason := Term{carrier: t.carrier}
		if t.HasPrefixes() {
			var b ipset.Builder
			b.AddPrefix(t.addrs().PrefixOf(c.Addr))
			reason.carrier = ipset.Carry(b.Set())
		}
		for _, list := range t.lists {
			reason.lists = append(reason.lists, condition{list.attribute, []string{c.valueIn(list)}})
		}
		return reason, true
	}
	return Term{}, false
}
