package ipset

import (
	"iter"
	"math/rand/v2"
	"slices"
)

// A Partition splits the address space into classes. Two addresses are in one
// class when exactly the same sets contain them.
type Partition struct {
	// Pieces covers each family in order, from address zero.
	Pieces [2][]Piece
	// Classes lists for each class the indexes of its sets, ascending. Class 0
	// is the addresses in no set.
	Classes [][]int32
}

// A Piece runs from First to just before the next piece.
type Piece struct {
	First Number
	Class uint32
}

// An edge is where a set begins or has just ended.
type edge struct {
	at  Number
	set int32
}

// NewPartition returns the partition that sets make.
func NewPartition(sets []Set) Partition {
	// A class is known by the XOR of its sets' random 128-bit marks, so finding it
	// costs the same however many sets it has.
	marks := make([]Number, len(sets))
	for i := range marks {
		marks[i] = Number{rand.Uint64(), rand.Uint64()}
	}
	p := Partition{Classes: [][]int32{nil}}
	classOf := map[Number]uint32{{}: 0}
	for _, f := range Families {
		var mark Number
		var inside []int32
		edges := mergedEdges(sets, f, 0)
		pieces := make([]Piece, 1, len(edges)+1)
		for i, e := range edges {
			mark = Number{mark.Hi ^ marks[e.set].Hi, mark.Lo ^ marks[e.set].Lo}
			if at, ok := slices.BinarySearch(inside, e.set); ok {
				inside = slices.Delete(inside, at, at+1)
			} else {
				inside = slices.Insert(inside, at, e.set)
			}
			if i+1 < len(edges) && edges[i+1].at == e.at {
				continue
			}
			class, ok := classOf[mark]
			if !ok {
				class = uint32(len(p.Classes))
				classOf[mark] = class
				p.Classes = append(p.Classes, slices.Clone(inside))
			}
			if e.at == (Number{}) {
				pieces = pieces[:0]
			}
			pieces = append(pieces, Piece{e.at, class})
		}
		p.Pieces[f] = pieces
	}
	return p
}

// mergedEdges returns the edges of sets in order. The first set has index base.
func mergedEdges(sets []Set, f Family, base int) []edge {
	switch len(sets) {
	case 0:
		return nil
	case 1:
		edges := make([]edge, 0, 2*len(sets[0][f]))
		for _, s := range sets[0][f] {
			edges = append(edges, edge{s.First, int32(base)})
			if s.Last != f.All().Last {
				edges = append(edges, edge{s.Last.next(), int32(base)})
			}
		}
		return edges
	}
	half := len(sets) / 2
	a, b := mergedEdges(sets[:half], f, base), mergedEdges(sets[half:], f, base+half)
	edges := make([]edge, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		if b[0].at.Less(a[0].at) {
			a, b = b, a
		}
		edges, a = append(edges, a[0]), a[1:]
	}
	return append(append(edges, a...), b...)
}

// Sets returns the addresses of each class.
func (p Partition) Sets() []Set {
	sets := make([]Set, len(p.Classes))
	for _, f := range Families {
		for i, piece := range p.Pieces[f] {
			sets[piece.Class][f] = append(sets[piece.Class][f], p.span(f, i))
		}
	}
	return sets
}

// Within yields the parts of s, a span of family f, with their classes.
func (p Partition) Within(f Family, s Span) iter.Seq2[Span, uint32] {
	return func(yield func(Span, uint32) bool) {
		pieces := p.Pieces[f]
		i, exact := slices.BinarySearchFunc(pieces, s.First, func(p Piece, n Number) int { return p.First.Compare(n) })
		if !exact {
			i--
		}
		for ; i < len(pieces) && !s.Last.Less(pieces[i].First); i++ {
			if !yield(intersect([]Span{s}, []Span{p.span(f, i)})[0], pieces[i].Class) {
				return
			}
		}
	}
}

func (p Partition) span(f Family, i int) Span {
	s := Span{p.Pieces[f][i].First, f.All().Last}
	if i+1 < len(p.Pieces[f]) {
		s.Last = p.Pieces[f][i+1].First.prev()
	}
	return s
}
