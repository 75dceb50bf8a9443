package router

import (
	"math"
	"slices"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/sieve"
)

// Content is what viewers ask for, as far as it bears on the choice of a dCDN.
type Content struct {
	// Scheme is "http" or "https" for a redirect, and empty for an answer in DNS.
	Scheme string
	Host   string // with any port
	// KeepScheme rules out the targets that name another scheme.
	KeepScheme bool
	// Needs are what a dCDN must offer besides delivery, such as those of a metadata.Decision.
	Needs []aggregate.Need
	// Special has what applies to single sources, by name.
	Special map[string]Terms
}

// Terms are what is asked of one source alone.
type Terms struct {
	Needs []aggregate.Need
	// Refusal, unless it is empty, says why the source must not be chosen at all.
	Refusal string
}

// A Plan is a router that is prepared for some content. It is immutable and safe for
// concurrent use.
type Plan struct {
	sieve      *sieve.Sieve
	candidates []candidate // as the router's dcdns
	grants     []grant     // by term
	general    []int32     // a term of each source that delivers to every client
	ways       []way       // each source's together, the most specific first
	protocol   flags       // that is needed wherever a way leads
	mode       string

	usesAttributes bool
}

// A candidate is a dCDN with what this content asks of it.
type candidate struct {
	base       standing // from what it offers to every client
	wanted     uint64   // a bit for each of needs
	configured int32    // in ways
	tier       rank     // shared only by sources that draw against each other
	*dcdn
	needs   []aggregate.Need
	refusal string
}

// A grant is the standing that one term gives its source, the base included.
type grant struct {
	standing
	source int32
	// The rest saves looking further for each viewer.
	lastTerm int32 // of the source
	alone    entry // if no other of its terms holds
	tier     rank
	lot
}

// A standing is what a source offers to a client.
type standing struct {
	met   uint64 // a bit for each need
	way   int32  // the most specific that is advertised, or noWay
	flags flags
}

const noWay = math.MaxInt32

func (s standing) with(other standing) standing {
	return standing{s.met | other.met, min(s.way, other.way), s.flags | other.flags}
}

type flags uint8

const (
	delivers flags = 1 << iota
	deliversHTTP
	deliversHTTPS
	listsModes
	hasMode
	atHardLimit
	overSoftLimit
	barred
)

var deliveryBy = map[string]flags{"http": deliversHTTP, "https": deliversHTTPS}

// Plan prepares r for content. It remembers recent plans, so it can be called for each viewer.
func (r *Router) Plan(c Content) (*Plan, error) {
	key := keyOf(c)
	if p := r.plans.load(key); p != nil {
		return p, nil
	}
	if r.sieve == nil {
		r = &Router{sieve: sieve.New(nil, nil)}
	}
	at, err := siteOf(c)
	if err != nil {
		return nil, err
	}
	for _, need := range c.Needs {
		if err := need.Check(); err != nil {
			return nil, err
		}
	}

	p := &Plan{sieve: r.sieve, grants: make([]grant, r.sieve.Len()), protocol: delivers, mode: "HTTP-I"}
	switch at.scheme {
	case "":
		p.mode = "DNS-I"
	case "https": // Such a viewer does not go to a dCDN that has only plain HTTP.
		p.protocol |= deliversHTTPS
	}
	for id := range p.grants {
		p.grants[id] = grant{standing: standing{way: noWay}, source: r.sieve.Source(id)}
	}
	var tier rank
	for i := range r.dcdns {
		d := &r.dcdns[i]
		special := c.Special[d.Name]
		if i > 0 && (d.Weight == 0 || d.Priority != r.dcdns[i-1].Priority) {
			tier += 1 << tierShift
		}
		p.add(candidate{tier: tier, dcdn: d, needs: slices.Concat(c.Needs, special.Needs), refusal: special.Refusal}, at)
	}
	p.usesAttributes = p.usesAttributes && !r.located
	for _, id := range r.sieve.Everywhere() {
		g := p.grants[id]
		base := &p.candidates[g.source].base
		if *base = base.with(g.standing); g.flags&delivers != 0 {
			p.general = append(p.general, id)
		}
	}
	p.completeGrants()
	r.plans.store(key, p)
	return p, nil
}

func (p *Plan) add(c candidate, at site) {
	source := len(p.candidates)
	give := func(clients footprint.Set, s standing) {
		for _, id := range p.sieve.TermsOf(source, clients) {
			p.grants[id].standing = p.grants[id].with(s)
		}
		p.usesAttributes = p.usesAttributes || slices.ContainsFunc(clients.Terms(), hasAttributes)
	}
	grantBy := func(met uint64, f flags, name string, values ...string) {
		for _, o := range c.Advertisement.Granting(name, values...) {
			give(o.Footprint, standing{met, noWay, f})
		}
	}

	c.base.way = noWay
	if len(c.needs) > 64 {
		c.needs, c.refusal = nil, "the content has more than 64 needs"
	}
	if c.refusal != "" {
		c.base.flags |= barred
	}
	for bit, need := range c.needs {
		c.wanted |= 1 << bit
		grantBy(1<<bit, 0, need.Name, need.Values...)
	}
	grantBy(0, delivers, capabilities.DeliveryProtocol)
	grantBy(0, deliversHTTP, capabilities.DeliveryProtocol, "HTTP")
	grantBy(0, deliversHTTPS, capabilities.DeliveryProtocol, "HTTPS")
	grantBy(0, listsModes, capabilities.RedirectionMode)
	grantBy(0, hasMode, capabilities.RedirectionMode, p.mode)
	if saysNoMode(c.Advertisement) {
		c.base.flags |= listsModes
	}
	for _, s := range c.strains {
		if s.isHard() {
			give(s.footprint, standing{way: noWay, flags: atHardLimit})
		} else {
			give(s.footprint, standing{way: noWay, flags: overSoftLimit})
		}
	}
	addWay := func(w way) {
		w.source = c.Name
		p.ways = append(p.ways, w)
	}
	for _, o := range at.options(c.targets) {
		give(o.footprint, standing{way: int32(len(p.ways))})
		addWay(o.way)
	}
	c.configured = int32(len(p.ways))
	addWay(at.wayTo(c.dcdn.configured))
	p.candidates = append(p.candidates, c)
}

func (p *Plan) completeGrants() {
	for id := len(p.grants) - 1; id >= 0; id-- {
		g := &p.grants[id]
		c := &p.candidates[g.source]
		g.standing = g.with(c.base)
		g.lastTerm, g.alone, g.tier, g.lot = int32(id), p.entryOf(g.source, g.standing), c.tier, c.lot
		if id+1 < len(p.grants) && p.grants[id+1].source == g.source {
			g.lastTerm = p.grants[id+1].lastTerm
		}
	}
}

func saysNoMode(a capabilities.Advertisement) bool {
	for o := range a.Offers() {
		if o.Name == capabilities.RedirectionMode && o.Value == capabilities.None {
			return true
		}
	}
	return false
}

func hasAttributes(t footprint.Term) bool {
	return t.Conditions() > 1 || t.Conditions() == 1 && !t.HasPrefixes()
}

// UsesAttributes reports whether a client's AS number or place can change a decision.
func (p *Plan) UsesAttributes() bool { return p.usesAttributes }
