// Package domains is the model of draft-ma-cdni-metadata-02: domains, their agents, and
// the metadata that each agent is given. Its values never change; a [Draft] makes new ones.
package domains

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"time"
)

// A Domain is one site's agents and metadata.
type Domain struct {
	Name string
	Info
	// Version changes with each edit.
	Version string

	agents  map[string]Agent
	shelves map[string]*shelf // by owner
	// upstreams are the owners of what was pulled, in order.
	upstreams []string
	bases     map[string]int // how many entries have each
	// count and bytes are those of the entries.
	count, bytes int
}

// Info describes a domain to people.
type Info struct {
	Provider    string `json:"provider"`
	Description string `json:"description"`
}

// An Agent is somebody who may read a domain's metadata.
type Agent struct {
	Username string `json:"username"`
	// Hash is empty for an agent who cannot log in.
	Hash     string `json:"hash"`
	ReadOnly bool   `json:"read-only"`
}

// An Entry is one value of a name, for some content.
type Entry struct {
	// Owner is the agent that it is for or, after a colon, the upstream that it was pulled from.
	Owner       string   `json:"owner"`
	URI         string   `json:"uri"`
	Name        string   `json:"name"`
	Priority    int32    `json:"priority"`
	Value       string   `json:"value"`
	MustEnforce bool     `json:"must-enforce"`
	TTL         int32    `json:"ttl"`
	Bases       []string `json:"bases"`
	// Expires is when a pulled entry must be fetched again, if ever.
	Expires time.Time `json:"expires,omitzero"`

	rule func() (rule, error)
}

// pulledMark cannot be in a user name of HTTP Basic.
const pulledMark = ":"

func (e *Entry) hasExpired(now time.Time) bool { return !e.Expires.IsZero() && now.After(e.Expires) }

func (e *Entry) size() int {
	const overhead = 256
	size := overhead + len(e.URI) + len(e.Name) + len(e.Value)
	for _, base := range e.Bases {
		size += len(base)
	}
	return size
}

// A shelf is the entries of one owner.
type shelf struct {
	// byPattern has each list in order of name and priority.
	byPattern map[pattern][]*Entry
	overview  func() overview
}

// An overview is what a shelf says of all paths at once.
type overview struct {
	byBase map[string]*reach
	// expiry has the earliest for each name.
	expiry map[string]time.Time
}

// A reach is what a shelf says under one base address.
type reach struct {
	enforced    map[string]bool
	hasPaths    bool // and not only "/*"
	undelegable bool // on some path
}

func newShelf(byPattern map[pattern][]*Entry) *shelf {
	s := &shelf{byPattern: byPattern}
	s.overview = sync.OnceValue(s.survey)
	return s
}

func (s *shelf) survey() overview {
	o := overview{map[string]*reach{}, map[string]time.Time{}}
	for p, entries := range s.byPattern {
		for _, e := range entries {
			if earliest, known := o.expiry[e.Name]; !e.Expires.IsZero() && (!known || e.Expires.Before(earliest)) {
				o.expiry[e.Name] = e.Expires
			}
			for _, base := range e.Bases {
				if o.byBase[base] == nil {
					o.byBase[base] = &reach{enforced: map[string]bool{}}
				}
				r := o.byBase[base]
				if e.MustEnforce {
					r.enforced[e.Name] = true
				}
				r.hasPaths = r.hasPaths || p != everyPath
				r.undelegable = r.undelegable || e.Name == delegateDepth && e.depth() <= 0
			}
		}
	}
	return o
}

// Agent returns the agent of a name. The nil Domain has none.
func (d *Domain) Agent(name string) (Agent, bool) {
	if d == nil {
		return Agent{}, false
	}
	a, found := d.agents[name]
	return a, found
}

// Agents returns the agents in order of name.
func (d *Domain) Agents() []Agent {
	return slices.SortedFunc(maps.Values(d.agents), func(a, b Agent) int { return strings.Compare(a.Username, b.Username) })
}

// Len is the number of entries.
func (d *Domain) Len() int { return d.count }

// shelvesOf returns what an agent is given: its own entries, then those that were pulled.
func (d *Domain) shelvesOf(agent string) (shelves []*shelf) {
	if own := d.shelves[agent]; own != nil {
		shelves = append(shelves, own)
	}
	for _, upstream := range d.upstreams {
		shelves = append(shelves, d.shelves[upstream])
	}
	return shelves
}

// A Scope is some of a domain's entries. A part that is empty leaves nothing out.
type Scope struct {
	Name string
	// URI asks for the longest match of each name.
	URI string
}

// Select returns what an agent is given, in order. For one URI, name and base address, the first
// shelf that has any hides the others.
func (d *Domain) Select(agent string, scope Scope) (selected []*Entry) {
	type slot struct {
		pattern
		name, base string
	}
	filled := map[slot]bool{}
	take := func(p pattern, entries []*Entry) {
		if scope.URI != "" {
			p = pattern{}
		}
		before := len(selected)
		for _, e := range entries {
			isHidden := func(base string) bool { return filled[slot{p, e.Name, base}] }
			if slices.ContainsFunc(e.Bases, isHidden) {
				e = new(*e)
				e.Bases = slices.DeleteFunc(slices.Clone(e.Bases), isHidden)
			}
			if (scope.Name == "" || scope.Name == e.Name) && len(e.Bases) > 0 {
				selected = append(selected, e)
			}
		}
		for _, e := range selected[before:] {
			for _, base := range e.Bases {
				filled[slot{p, e.Name, base}] = true
			}
		}
	}
	shelves := d.shelvesOf(agent)
	if scope.URI == "" {
		for _, s := range shelves {
			for p, entries := range s.byPattern {
				take(p, entries)
			}
		}
	} else {
		for p := range patternsOver(decoded(scope.URI)) {
			for _, s := range shelves {
				take(p, s.byPattern[p])
			}
		}
	}
	slices.SortStableFunc(selected, func(a, b *Entry) int { return cmp.Or(strings.Compare(a.URI, b.URI), inShelfOrder(a, b)) })
	separatePriorities(selected)
	return selected
}

// separatePriorities keeps them unique where two shelves have one URI and name, for different hosts.
func separatePriorities(sorted []*Entry) {
	for i := 1; i < len(sorted); i++ {
		if before := sorted[i-1]; before.URI == sorted[i].URI && inShelfOrder(before, sorted[i]) >= 0 && before.Priority < math.MaxInt32 {
			sorted[i] = new(*sorted[i])
			sorted[i].Priority = before.Priority + 1
		}
	}
}

func inShelfOrder(a, b *Entry) int {
	return cmp.Or(strings.Compare(a.Name, b.Name), cmp.Compare(a.Priority, b.Priority))
}

// A Stale is a name whose entries from one upstream must be fetched again.
type Stale struct{ Domain, Upstream, Name string }

// staleAmong returns what must be fetched before entries can be used.
func (d *Domain) staleAmong(entries []*Entry, now time.Time) (stale []Stale) {
	seen := map[Stale]bool{}
	for _, e := range entries {
		if s := (Stale{d.Name, strings.TrimPrefix(e.Owner, pulledMark), e.Name}); e.hasExpired(now) && !seen[s] {
			stale, seen[s] = append(stale, s), true
		}
	}
	return stale
}

// IsStale reports whether s is still so.
func (d *Domain) IsStale(s Stale, now time.Time) bool {
	if d == nil || d.shelves[pulledMark+s.Upstream] == nil {
		return false
	}
	earliest, expires := d.shelves[pulledMark+s.Upstream].overview().expiry[s.Name]
	return expires && now.After(earliest)
}
