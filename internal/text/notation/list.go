package notation

import "strings"

// List returns the items between commas, without the spaces around them. Empty ones stay.
func List(text string) []string {
	items := strings.Split(text, ",")
	for i := range items {
		items[i] = strings.TrimSpace(items[i])
	}
	return items
}
