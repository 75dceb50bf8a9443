package notation

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// ASN reads an autonomous system number, with or without "AS" before it.
func ASN(text string) (uint32, *Fault) {
	text = strings.TrimSpace(text)
	n, err := strconv.ParseUint(strings.TrimPrefix(Lower(text), "as"), 10, 32)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return 0, invalid("invalid-asn", text, "is above 4294967295, the largest AS number", "check the number")
	case err != nil:
		return 0, invalid("invalid-asn", text, "is not an AS number", "write a whole number such as 64496 or AS64496")
	case n == 0 || n == 23456 || n == math.MaxUint16 || n == math.MaxUint32:
		// Documentation and private numbers pass: laboratories and ISPs use them.
		return uint32(n), doubtful("reserved-asn", text, "is a reserved AS number that no network has", "remove it")
	}
	return uint32(n), nil
}
