package notation_test

import (
	"testing"

	"github.com/cdni-fci/fci/internal/text/notation"
)

func TestFiguresHaveTheUnitOfTheirLimit(t *testing.T) {
	for _, c := range []struct {
		limitType string
		amount    float64
		want      string
	}{
		{"egress", 41e9, "41 Gbit/s"}, {"Ingress", 1_254_000, "1.25 Mbit/s"}, {"egress", 0, "0 bit/s"}, {"egress", 2e18, "2000 Pbit/s"},
		{"cache-size", 500e12, "500 TB"}, {"requests", 12000, "12000/s"}, {"sessions", 399.5, "399.5"}, {"storage-objects", 20e6, "20 million"},
	} {
		if got := notation.Figure(c.limitType, c.amount); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}
