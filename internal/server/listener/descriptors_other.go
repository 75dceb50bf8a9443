//go:build !unix

package listener

import "math"

func descriptorLimit() int { return math.MaxInt32 }
