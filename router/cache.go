package router

import (
	"fmt"
	"sync"
	"sync/atomic"
)

// maxCachedTerms bounds the plans of one router, since viewers choose the hosts.
const maxCachedTerms = 1 << 20

type planKey struct {
	scheme, host, needs string
	keepScheme          bool
}

func keyOf(c Content) planKey {
	key := planKey{scheme: c.Scheme, host: c.Host, keepScheme: c.KeepScheme}
	if len(c.Needs)+len(c.Special) > 0 {
		key.needs = fmt.Sprintf("%#v %#v", c.Needs, c.Special)
	}
	return key
}

// A planCache is emptied when it is full. Reading it takes no lock.
type planCache struct {
	plans sync.Map
	terms atomic.Int64
}

func (c *planCache) load(key planKey) *Plan {
	found, _ := c.plans.Load(key)
	p, _ := found.(*Plan)
	return p
}

func (c *planCache) store(key planKey, p *Plan) {
	const overhead = 256
	size := int64(overhead + len(p.grants) + 8*len(p.candidates) + len(key.needs))
	if c.terms.Add(size) > maxCachedTerms {
		c.plans.Clear()
		c.terms.Store(size)
	}
	c.plans.Store(key, p)
}
