package router

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/big"
	"math/bits"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
)

// A lot is how a source draws for viewers. Each source draws its own number for each block of
// addresses, whoever else takes part, so its leaving changes no other's (rendezvous hashing).
type lot struct {
	seed     uint64
	slowness float32  // one over the weight
	length   [2]uint8 // of a block's prefix, by family
}

// Blocks are as small as DNS resolvers tell clients apart, unless the source would then have
// so many that no map could list them. They grow in large steps, so that they rarely change.
const (
	maxBlockBits = 16
	blockStep    = 4
)

var finestBlock = [2]uint8{24, 48}

func lotOf(s Source) lot {
	if s.Weight == 0 {
		return lot{}
	}
	sum := sha256.Sum256([]byte(s.Name))
	l := lot{binary.BigEndian.Uint64(sum[:]), 1 / float32(s.Weight), finestBlock}
	reach := reachOf(s.Advertisement)
	for f, addressBits := range [2]int{32, 128} {
		size := reach.Count(ipset.Family(f))
		sizeBits := size.Sub(size, big.NewInt(1)).BitLen()
		for sizeBits-(addressBits-int(l.length[f])) > maxBlockBits {
			l.length[f] -= blockStep
		}
	}
	return l
}

// reachOf returns the addresses at which a may have clients to deliver to.
func reachOf(a capabilities.Advertisement) ipset.Set {
	sets := map[[sha256.Size]byte]footprint.Set{}
	for _, o := range a.Granting(capabilities.DeliveryProtocol) {
		sets[o.Footprint.Digest()] = o.Footprint
	}
	var addresses []ipset.Set
	for _, set := range sets {
		for _, t := range set.Terms() {
			if !t.HasPrefixes() {
				return ipset.All()
			}
			addresses = append(addresses, ipset.In(t))
		}
	}
	return ipset.Union(addresses...)
}

// draw returns how long the source waits for a block. The waits are
// exponential, so that dividing them by weights gives each source its share of the wins.
func (l *lot) draw(f ipset.Family, key uint64) rank {
	block := key >> (-l.length[f&1] & 63)
	high, low := bits.Mul64(block^l.seed, 0x9e3779b97f4a7c15)
	mixed := (high ^ low) * 0xd6e8feb86659fd93
	return rank(math.Float32bits(waits[mixed>>(64-waitBits)] * l.slowness)) // Such bits are in the order of their numbers.
}

const waitBits = 12

// waits are rounded far beyond where the logarithms of two processors may differ.
var waits = func() (waits [1 << waitBits]float32) {
	for i := range waits {
		waits[i] = float32(math.Floor(-math.Log((float64(i)+0.5)/float64(len(waits))) * (1 << 20)))
	}
	return waits
}()
