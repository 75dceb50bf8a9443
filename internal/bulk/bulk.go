// Package bulk makes the few slices that hold a whole routing table.
package bulk

import "unsafe"

const hugePage = 2 << 20

// Make returns an empty slice with room for n elements. A large one is in huge pages where the
// system has them: with small ones, touching it first takes longer than filling it, and a
// read at random misses the processor's table of pages.
func Make[E comparable](n int) []E {
	element := int(unsafe.Sizeof(*new(E)))
	if n*element < hugePage/4 {
		return make([]E, 0, n)
	}
	size := (n*element + hugePage - 1) / hugePage * hugePage
	s := make([]E, (size+hugePage)/element+1)
	s = s[int(-uintptr(unsafe.Pointer(&s[0]))%hugePage)/element:]  //nolint:gosec // The address is only looked at.
	adviseHuge(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), size)) //nolint:gosec // These are the slice's own bytes.
	return s[:0:n]
}

// Clone returns a copy of s from [Make].
func Clone[E comparable](s []E) []E { return append(Make[E](len(s)), s...) }
