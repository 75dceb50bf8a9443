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

// A weightedDraw shares out viewers by weight. Each source gets its own score for each block of
// addresses, whoever else takes part, so its leaving changes no other's (rendezvous hashing).
// The zero value, for a source without a weight, always scores zero.
type weightedDraw struct {
	seed          uint64
	inverseWeight float32
	blockLengths  [2]uint8 // of a block's prefix, by family
}

func weightedDrawOf(s Source) weightedDraw {
	if s.Weight == 0 {
		return weightedDraw{}
	}
	nameHash := sha256.Sum256([]byte(s.Name))
	addresses := deliveryAddresses(s.Advertisement)
	return weightedDraw{
		seed:          binary.BigEndian.Uint64(nameHash[:]),
		inverseWeight: 1 / float32(s.Weight),
		blockLengths: [2]uint8{
			ipset.V4: blockLengthFor(addresses.Count(ipset.V4), 32, 24),
			ipset.V6: blockLengthFor(addresses.Count(ipset.V6), 128, 48),
		},
	}
}

// blockLengthFor returns the length of the blocks for a number of addresses. Blocks are as small
// as DNS resolvers tell clients apart, which is the longest length, unless there would be
// so many that no map could list them. They grow in large steps, so that they rarely change.
func blockLengthFor(addresses *big.Int, addressBits, longest int) uint8 {
	const (
		maxBlocksLog2 = 16
		step          = 4
	)
	addressesLog2 := new(big.Int).Sub(addresses, big.NewInt(1)).BitLen() // rounded up
	for length := longest; ; length -= step {
		blockSizeLog2 := addressBits - length
		if addressesLog2-blockSizeLog2 <= maxBlocksLog2 {
			return uint8(length)
		}
	}
}

// deliveryAddresses returns the addresses at which a may have clients to deliver to.
func deliveryAddresses(a capabilities.Advertisement) ipset.Set {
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

// blockLength returns the length of the source's blocks in a family. The mask changes no
// family, but spares a bounds check: 1% of the instructions of a decision among 20 weighted sources.
func (d *weightedDraw) blockLength(f ipset.Family) uint8 { return d.blockLengths[f&1] }

// blockOf returns the first length bits of an address, given as [ipset.Key] gives it.
//
// The remainder shows the compiler that the shift is below 64, which spares 5% of those
// instructions. It changes only the length zero, of a source that has no weight and always scores zero.
func blockOf(key uint64, length uint8) uint64 {
	return key >> ((64 - length) % 64)
}

// score returns the source's score for a block, where the lowest wins. Scores are exponentially
// distributed, so that dividing them by weights gives each source its share of the wins.
// Replicas of different releases must agree on every score.
func (d *weightedDraw) score(block uint64) rank {
	// Two multiplications by large odd numbers spread every bit of the input over the top bits.
	high, low := bits.Mul64(block^d.seed, 0x9e3779b97f4a7c15)
	hash := (high ^ low) * 0xd6e8feb86659fd93
	sample := exponential[hash>>(64-sampleBits)]
	// Floats that are not negative are in the same order as their bits, which fit in a rank.
	return rank(math.Float32bits(sample * d.inverseWeight))
}

const sampleBits = 12

// exponential has evenly spaced quantiles of the exponential distribution. They are scaled, and
// rounded far beyond where the logarithms of two processors may differ.
var exponential = func() (samples [1 << sampleBits]float32) {
	const scale = 1 << 20
	for i := range samples {
		probability := (float64(i) + 0.5) / float64(len(samples))
		samples[i] = float32(math.Floor(-math.Log(probability) * scale))
	}
	return samples
}()
