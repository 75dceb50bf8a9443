package selector

import (
	"iter"
	"strings"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// Items yields what a cell lists, as in "HTTP, HTTPS", "http/https" or "64496:1 64496:2".
// A slash before a digit, and a space between ordinary words, are part of an item.
func Items(cell string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for start, i := 0, 0; i <= len(cell); i++ {
			if i < len(cell) && !separates(cell, i) {
				continue
			}
			item := strings.TrimSpace(cell[start:i])
			start = i + 1
			if item != "" && !yieldWords(item, yield) {
				return
			}
		}
	}
}

func separates(cell string, i int) bool {
	switch cell[i] {
	case ',', ';', '|', '\n':
		return true
	case '/':
		return i+1 < len(cell) && !isDigit(rune(cell[i+1]))
	}
	return false
}

func yieldWords(item string, yield func(string) bool) bool {
	for word := range strings.FieldsSeq(item) {
		if word == item || !strings.ContainsFunc(word, isDigit) && !notation.IsHTTP(notation.ProtocolName(word)) {
			return yield(item)
		}
	}
	for word := range strings.FieldsSeq(item) {
		if !yield(word) {
			return false
		}
	}
	return true
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }
