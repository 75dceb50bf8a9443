package ipset

import (
	"math/bits"
	"slices"
)

// An edge is where a set begins or has just ended.
type edge struct {
	at   Number
	set  int32
	seen int32 // how many of the set's edges come before it
}

// edges gives the edges of several sets in order, without listing them first.
type edges struct {
	sets   []Set
	family Family
	next   []edge // a heap of each set's next edge
	most   int    // how many there can be in all
}

func newEdges(sets []Set, f Family) *edges {
	es := &edges{sets: sets, family: f}
	for i, s := range sets {
		if es.most += 2 * len(s[f]); len(s[f]) > 0 {
			es.next = append(es.next, edge{at: s[f][0].First, set: int32(i)})
		}
	}
	slices.SortFunc(es.next, func(a, b edge) int { return a.at.Compare(b.at) })
	return es
}

func (es *edges) pop() edge {
	e, heap := es.next[0], es.next
	following, ok := es.after(e)
	if !ok {
		following, heap = heap[len(heap)-1], heap[:len(heap)-1]
		es.next = heap
	}
	// This is container/heap's Fix, which would spend most of its time calling Less and Swap.
	i := 0
	for child := 1; child < len(heap); i, child = child, 2*child+1 {
		if child+1 < len(heap) {
			child += heap[child+1].at.before(heap[child].at)
		}
		if heap[child].at.before(following.at) == 0 {
			break
		}
		heap[i] = heap[child]
	}
	if i < len(heap) {
		heap[i] = following
	}
	return e
}

// after returns the next edge of e's set, if it has one.
func (es *edges) after(e edge) (edge, bool) {
	spans := es.sets[e.set][es.family]
	e.seen++
	if int(e.seen) == 2*len(spans) {
		return e, false
	}
	s := spans[e.seen/2]
	if e.seen%2 == 0 {
		e.at = s.First
		return e, true
	}
	e.at = s.Last.Next()
	return e, s.Last != es.family.All().Last
}

// before is [Number.Less] as 1 or 0. It has no branch to mispredict.
func (n Number) before(m Number) int {
	_, borrow := bits.Sub64(n.Lo, m.Lo, 0)
	_, borrow = bits.Sub64(n.Hi, m.Hi, borrow)
	return int(borrow)
}
