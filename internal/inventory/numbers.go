package inventory

import (
	"math/big"
	"net"
	"net/netip"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// integerRange returns two addresses that are written as numbers. IPv4 is whatever fits in 32 bits.
func integerRange(first, last string) string {
	from, to := number(first), number(last)
	if from == nil || to == nil {
		return first + "-" + last
	}
	size := net.IPv6len
	if max(from.BitLen(), to.BitLen()) <= 8*net.IPv4len {
		size = net.IPv4len
	}
	return addressOf(from, size).String() + "-" + addressOf(to, size).String()
}

// countedRange returns the range of count addresses from start, or nothing if there is none.
func countedRange(start, count string) string {
	first, n := address(start), number(count)
	if !first.IsValid() || n == nil || n.Sign() == 0 {
		return ""
	}
	last := new(big.Int).SetBytes(first.AsSlice())
	last.Add(last, n).Sub(last, big.NewInt(1))
	if last.BitLen() > first.BitLen() {
		return ""
	}
	return start + "-" + addressOf(last, first.BitLen()/8).String()
}

// number returns nil for anything but digits whose value fits in an address.
func number(text string) *big.Int {
	const mostDigits = 39
	if !isNumber(text) || len(text) > mostDigits {
		return nil
	}
	if n, _ := new(big.Int).SetString(text, 10); n.BitLen() <= 8*net.IPv6len {
		return n
	}
	return nil
}

func addressOf(n *big.Int, size int) netip.Addr {
	a, _ := netip.AddrFromSlice(n.FillBytes(make([]byte, size)))
	return a
}

// isInteger reports whether a cell may be an address as a number, beyond 0.0.0.0/8 or at its end.
func isInteger(cell string) bool {
	n := number(cell)
	return n != nil && n.Cmp(big.NewInt(1<<24-1)) >= 0
}

// holdsIntegerRange reports whether two neighbouring cells may be the ends of a range.
func holdsIntegerRange(r row) bool {
	for i := 1; i < len(r.cells); i++ {
		if isNumber(r.cells[i-1]) && isInteger(r.cells[i]) {
			return true
		}
	}
	return false
}

// guessIntegers believes only headings that speak of addresses, since any numbers can be ranges.
func (t table) guessIntegers() ([]pick, *notation.Fault) {
	starts := t.where(func(c int) bool { return t.headed(c, startHeading) && t.headed(c, addressHeading) })
	ends := t.where(func(c int) bool { return t.headed(c, endHeading) && t.mostly(c, isInteger) })
	if len(starts) != 1 || len(ends) != 1 {
		return nil, t.unclear("if these numbers are addresses, it is not clear which columns have their ranges")
	}
	return []pick{{starts[0], ends[0], asRange}}, nil
}
