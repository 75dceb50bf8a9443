package router

import (
	"encoding/binary"
	"hash/maphash"
	"sync"
	"sync/atomic"

	"github.com/cdni-fci/fci/aggregate"
)

// maxCachedTerms bounds the plans of one router, since viewers choose the hosts.
const maxCachedTerms = 1 << 20

// A planKey stands for a [Content]. It is made for each viewer, so it has a digest in place of
// the needs and terms, whose text would cost an allocation and a sort.
type planKey struct {
	scheme, host, zone string
	keepScheme         bool
	digest             [2]uint64
	digested           int // bytes
}

// digestSeeds are secret, so that nobody can choose contents with one digest.
var digestSeeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func keyOf(c Content) planKey {
	key := planKey{scheme: c.Scheme, host: c.Host, zone: c.Zone, keepScheme: c.KeepScheme}
	if len(c.Needs)+len(c.Special) == 0 {
		return key
	}
	const common, special = 0, 1
	buffer := make([]byte, 0, 512)
	key.add(appendNeeds(append(buffer, common), c.Needs))
	for source, terms := range c.Special {
		part := appendText(append(buffer, special), source)
		part = appendText(part, terms.Refusal)
		key.add(appendNeeds(part, terms.Needs))
	}
	return key
}

// add puts a part in the digest. That is a sum, so the order of a map does not matter.
func (k *planKey) add(part []byte) {
	for i, seed := range digestSeeds {
		k.digest[i] += maphash.Bytes(seed, part)
	}
	k.digested += len(part)
}

func appendNeeds(part []byte, needs []aggregate.Need) []byte {
	for _, need := range needs {
		part = appendText(part, need.Name)
		part = binary.AppendUvarint(part, uint64(len(need.Values)))
		for _, value := range need.Values {
			part = appendText(part, value)
		}
	}
	return part
}

func appendText(part []byte, text string) []byte {
	return append(binary.AppendUvarint(part, uint64(len(text))), text...)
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
	size := int64(overhead + len(p.grants) + 8*len(p.candidates) + key.digested)
	if c.terms.Add(size) > maxCachedTerms {
		c.plans.Clear()
		c.terms.Store(size)
	}
	c.plans.Store(key, p)
}
