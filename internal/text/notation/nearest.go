package notation

import (
	"cmp"
	"fmt"
	"strings"
)

// Nearest returns the known name that word is probably a slip for: the closest
// within two edits (one for short names), ignoring case.
func Nearest(word string, known []string) (string, bool) {
	word = Lower(word)
	best, bestDistance := "", 3
	for _, name := range known {
		allowed := min(2, len(name)/3)
		if max(len(word)-len(name), len(name)-len(word)) > allowed {
			continue
		}
		if d := editDistance(word, Lower(name)); d <= allowed && d < bestDistance {
			best, bestDistance = name, d
		}
	}
	return best, best != ""
}

// editDistance counts insertions, deletions, replacements and swaps.
func editDistance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			replace := d[i-1][j-1]
			if a[i-1] != b[j-1] {
				replace++
			}
			d[i][j] = min(replace, d[i-1][j]+1, d[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}

// Sources lists the names of sources for somebody who has asked for another.
func Sources(asked string, names []string) string {
	const most = 20
	list := cmp.Or(strings.Join(names[:min(len(names), most)], ", "), "none")
	if len(names) > most {
		list += fmt.Sprintf(" and %d more", len(names)-most)
	}
	if meant, near := Nearest(asked, names); near {
		return "did you mean " + Quote(meant) + "? The node has " + list
	}
	return "the node has " + list
}
