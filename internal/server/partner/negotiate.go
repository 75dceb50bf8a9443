package partner

import (
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/internal/publish"
)

// labels are the Content-Type values that a resource can go by, the proper one first.
type labels [][]string

func newLabels(proper, other string) labels {
	if other == "" {
		return labels{{proper}}
	}
	return labels{{proper}, {other}}
}

// choose returns the label that accept prefers, or nil if it takes none.
func (l labels) choose(accept string) []string {
	if accept == "" || accept == "*/*" {
		return l[0]
	}
	major, _, _ := strings.Cut(l[0][0], "/")
	// Plain JSON stands in for the proper label, so refusing it refuses no other.
	proper := max(weight(accept, l[0][0], major+"/*", "*/*"), weight(accept, l[0][0], echo.MIMEApplicationJSON))
	switch {
	case len(l) > 1 && weight(accept, l[1][0]) > weight(accept, l[0][0], echo.MIMEApplicationJSON):
		return l[1]
	case proper > 0:
		return l[0]
	}
	return nil
}

func chooseCoding(accept string) publish.Coding {
	best, bestWeight := publish.Identity, weight(accept, "identity")
	for _, c := range [...]publish.Coding{publish.Gzip, publish.Zstd} {
		if w := weight(accept, publish.Codings[c], "*"); w > 0 && w >= bestWeight {
			best, bestWeight = c, w
		}
	}
	return best
}

// weight returns the q that an Accept or Accept-Encoding header gives to the first
// of names that it lists, or zero.
func weight(header string, names ...string) float64 {
	for _, name := range names {
		for item := range strings.SplitSeq(header, ",") {
			if listed, parameters, _ := strings.Cut(item, ";"); strings.EqualFold(strings.TrimSpace(listed), name) {
				return quality(parameters)
			}
		}
	}
	return 0
}

func quality(parameters string) float64 {
	for parameter := range strings.SplitSeq(parameters, ";") {
		if key, value, _ := strings.Cut(strings.TrimSpace(parameter), "="); key == "q" || key == "Q" {
			if q, err := strconv.ParseFloat(value, 64); err == nil {
				return q
			}
		}
	}
	return 1
}
