package ipset

import (
	"math/bits"
	"net/netip"
	"slices"
	"sort"
)

const (
	// A bucket has 32 slots. With the most buckets, an IPv4 slot is a /24, on which
	// nearly every piece of a routing table starts.
	slotBits      = 5
	maxBucketBits = 19
)

// An Index finds the piece of one family that an address is in. Usually that takes
// two memory reads and no search.
type Index struct {
	shift   uint // from a key to its slot
	buckets []bucket
	keys    []uint64 // the top 64 bits of each piece's first address
	lows    []uint64 // the rest; nil if no piece needs them
	values  []uint32
}

// A bucket is the addresses that share their top bits.
type bucket struct {
	first uint32 // the piece that its first address is in
	// starts has a bit for slot 0 and for each slot at which a piece starts. It is
	// zero if a piece starts inside a slot.
	starts uint32
}

// NewIndex indexes one family of p. An address will find the value of its class.
func NewIndex(p Partition, f Family, valueOf []uint32) Index {
	pieces := p.Pieces[f]
	bucketBits := min(bits.Len(uint(len(pieces)))+2, maxBucketBits)
	x := Index{
		shift: uint(64 - bucketBits - slotBits), buckets: make([]bucket, 1<<bucketBits+1),
		keys: make([]uint64, len(pieces)), values: make([]uint32, len(pieces)),
	}
	if f == V6 && slices.ContainsFunc(pieces, func(p Piece) bool { return p.First.Lo != 0 }) {
		x.lows = make([]uint64, len(pieces))
	}
	for i, piece := range pieces {
		if x.keys[i], x.values[i] = piece.First.Hi, valueOf[piece.Class]; f == V4 {
			x.keys[i] = piece.First.Lo << 32
		} else if x.lows != nil {
			x.lows[i] = piece.First.Lo
		}
	}
	x.fillBuckets()
	return x
}

func (x *Index) fillBuckets() {
	next := 0
	for i := range x.buckets {
		b := bucket{first: uint32(max(next, 1) - 1), starts: 1}
		for ; next < len(x.keys) && x.keys[next]>>x.shift>>slotBits == uint64(i); next++ {
			switch slot := x.keys[next] >> x.shift % (1 << slotBits); {
			case x.keys[next]<<(64-x.shift) != 0 || x.lows != nil && x.lows[next] != 0:
				b.starts = 0
			case slot == 0:
				b.first = uint32(next)
			case b.starts != 0:
				b.starts |= 1 << slot
			}
		}
		x.buckets[i] = b
	}
}

// Find returns the value for an address, given as its top 64 bits and the rest. An
// IPv4 address goes in the top half of key.
func (x *Index) Find(key, low uint64) uint32 { return x.values[x.piece(key, low)] }

// FindAround also returns the length of the shortest prefix of the address that lies
// within its piece.
func (x *Index) FindAround(key, low uint64) (value uint32, length int) {
	i, at := int(x.piece(key, low)), Number{key, low}
	// If pieces start within the bucket, it has the answer without another memory read.
	if slot := key >> (x.shift & 63); x.buckets[slot>>slotBits].starts > 1 {
		return x.values[i], 64 - int(x.shift) - freeBits(x.buckets[slot>>slotBits].starts, uint(slot&31))
	}
	if i > 0 {
		length = at.shared(x.first(i).prev()) + 1
	}
	if i+1 < len(x.keys) {
		length = max(length, at.shared(x.first(i+1))+1)
	}
	return x.values[i], length
}

// freeBits returns how many low bits of a slot's number can change without leaving its piece.
func freeBits(starts uint32, slot uint) int {
	first := uint(bits.Len32(starts<<(^slot&31)>>(^slot&31))) - 1
	next := slot + 1 + uint(bits.TrailingZeros64((uint64(starts)|1<<32)>>((slot+1)&63)))
	return min(bits.Len(slot^(first-1)), bits.Len(slot^next)) - 1
}

func (x *Index) first(piece int) Number {
	if x.lows == nil {
		return Number{Hi: x.keys[piece]}
	}
	return Number{x.keys[piece], x.lows[piece]}
}

func (x *Index) piece(key, low uint64) uint32 {
	slot := key >> (x.shift & 63)
	b := x.buckets[slot>>slotBits]
	if b.starts == 0 {
		return x.search(slot>>slotBits, key, low)
	}
	return b.first + uint32(bits.OnesCount32(b.starts<<(^slot&31))) - 1
}

func (x *Index) search(bucket, key, low uint64) uint32 {
	first := int(x.buckets[bucket].first)
	at := first
	for n := int(x.buckets[bucket+1].first) - first + 1; n > 1; {
		// The comparison is arithmetic, since a branch on it is mispredicted half the time.
		half := n / 2
		_, before := bits.Sub64(key, x.keys[at+half], 0)
		at, n = at+half&int(before-1), n-half
	}
	if x.lows != nil && x.keys[at] == key {
		at = first - 1 + sort.Search(at-first+1, func(i int) bool { return x.keys[first+i] == key && x.lows[first+i] > low })
	}
	return uint32(at)
}

// Key returns an address as an [Index] takes it. An IPv4-mapped address is IPv4.
func Key(a netip.Addr) (f Family, key, low uint64) {
	f, n := Split(a)
	if f == V4 {
		return f, n.Lo << 32, 0
	}
	return f, n.Hi, n.Lo
}
