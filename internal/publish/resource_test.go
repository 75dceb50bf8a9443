package publish

import (
	"bytes"
	"strings"
	"testing"
)

func TestAPopularBodyIsTheSameInOnePiece(t *testing.T) {
	text := []byte(`["` + strings.Repeat(`192.0.2.0/24","`, 100_000) + `"]`)
	form := NewCache().resource(text, "", hash(text)).Form(Identity)
	first, last := form.Polled(), form.Polled()
	for range 100 {
		last = form.Polled()
	}
	if len(first) < 2 || len(last) != 1 || !bytes.Equal(last.Bytes(), text) {
		t.Errorf("%d pieces, then %d", len(first), len(last))
	}
}
