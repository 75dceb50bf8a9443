package router

import (
	"crypto/sha256"
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/cdni-fci/fci/internal/ipset"
)

// A weightedDraw shares out viewers by weight. Each source gets its own score for each block of
// addresses, whoever else takes part, so its leaving changes no other's (rendezvous hashing).
// The zero value, for a source without a weight, always scores zero.
type weightedDraw struct {
	seed          uint64
	inverseWeight float32
}

func weightedDrawOf(s Source) weightedDraw {
	if s.Weight == 0 {
		return weightedDraw{}
	}
	nameHash := sha256.Sum256([]byte(s.Name))
	return weightedDraw{seed: binary.BigEndian.Uint64(nameHash[:]), inverseWeight: 1 / float32(s.Weight)}
}

// blockOf returns the number of the block that holds an address, given as [ipset.Key] gives it.
func blockOf(f ipset.Family, key uint64) uint64 { return key >> (64 - f.BlockLength()) }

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
