package footprint

import (
	"errors"
	"net/netip"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// maxOpaque bounds the depth of the decision tree that a decoded term can ask for.
const maxOpaque = 64

type termJSON struct {
	Prefixes []netip.Prefix `json:"prefixes,omitzero"`
	ASNs     []uint32       `json:"asns,omitzero"`
	Places   []string       `json:"places,omitzero"`
	Opaque   []Opaque       `json:"opaque,omitzero"`
}

// refuseNull keeps a null condition from reading as no condition.
var refuseNull = json.WithUnmarshalers(json.JoinUnmarshalers(notNull[netip.Prefix](), notNull[uint32](), notNull[string](), notNull[Opaque]()))

func notNull[E netip.Prefix | uint32 | string | Opaque]() *json.Unmarshalers {
	return json.UnmarshalFromFunc(func(d *jsontext.Decoder, _ *[]E) error {
		if d.PeekKind() == jsontext.KindNull {
			return errors.New("a footprint condition is null")
		}
		return errors.ErrUnsupported // The default decoding goes on.
	})
}

// MarshalJSON writes s exactly, as a list of terms such as
// [{"prefixes":["192.0.2.0/24"]},{"asns":[64496],"places":["fr"]}].
func (s Set) MarshalJSON() ([]byte, error) {
	terms := make([]termJSON, len(s.terms))
	for i, t := range s.terms {
		terms[i] = t.encoded()
	}
	return json.Marshal(terms)
}

// MarshalJSON writes t as an element of the list that [Set.MarshalJSON] writes.
func (t Term) MarshalJSON() ([]byte, error) { return json.Marshal(t.encoded()) }

func (t Term) encoded() termJSON {
	if t.addrs().Len() == 0 {
		return termJSON{Prefixes: []netip.Prefix{}}
	}
	return termJSON{slices.Collect(t.Prefixes()), t.ASNs(), append(t.Countries(), t.Subdivisions()...), t.Opaque()}
}

// UnmarshalJSON reads what [Set.MarshalJSON] writes. It refuses a member that it
// does not know, because ignoring a condition would widen the set.
func (s *Set) UnmarshalJSON(data []byte) error {
	var encoded []*termJSON
	if err := json.Unmarshal(data, &encoded, json.RejectUnknownMembers(true), refuseNull); err != nil {
		return err
	}
	var terms []Term
	for _, e := range encoded {
		if e == nil || len(e.Opaque) > maxOpaque {
			return errors.New("a footprint term is null or has too many conditions")
		}
		set, err := e.set()
		if err != nil {
			return err
		}
		terms = append(terms, set.terms...)
	}
	*s = canonical(terms)
	return nil
}

func (e *termJSON) set() (Set, error) {
	set := Global()
	narrow := func(present bool, b *Builder) {
		if present {
			set = set.Intersect(b.Set())
		}
	}
	var addresses, asns, places Builder
	for _, p := range e.Prefixes {
		addresses.AddPrefix(p)
	}
	for _, n := range e.ASNs {
		asns.AddASN(n)
	}
	for _, code := range e.Places {
		if err := places.addPlace(code); err != nil {
			return Set{}, err
		}
	}
	narrow(e.Prefixes != nil, &addresses)
	narrow(e.ASNs != nil, &asns)
	narrow(e.Places != nil, &places)
	narrow(e.Opaque != nil && len(e.Opaque) == 0, new(Builder))
	for _, o := range e.Opaque {
		var b Builder
		b.AddOpaque(o)
		narrow(true, &b)
	}
	return set, nil
}
