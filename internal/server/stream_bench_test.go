package server_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

// BenchmarkStreamOneNewPrefix times a change to a map of a million prefixes, from
// the rename of its file until the last subscriber has the event.
func BenchmarkStreamOneNewPrefix(b *testing.B) {
	const size, spare = 1_000_000, 10_000
	prefixes := streamPrefixes(1, size+spare)
	for _, subscribers := range []int{1, 1000} {
		b.Run(fmt.Sprint("subscribers=", subscribers), func(b *testing.B) {
			r := streamNode(b, "", fcitest.HTTPIn(prefixes[:size]...))
			held := r.do(b, http.MethodGet, "/fcimap", "")
			tag := fcitest.Decode[struct{ Meta alto.Meta }](b, held).Meta.VTag.Tag
			clients := make([]*streamClient, subscribers)
			for i := range clients {
				clients[i] = r.subscribe(b, `{"add":{"map":{"resource-id":"fcimap","tag":"`+tag+`"}}}`)
			}
			staged, n := filepath.Join(b.TempDir(), "edge.json"), size
			var worst time.Duration
			var sizes []int
			for b.Loop() {
				b.StopTimer()
				n++
				if err := os.WriteFile(staged, []byte(fcitest.HTTPIn(prefixes[:n]...)), 0o600); err != nil {
					b.Fatal(err)
				}
				before := len(clients[0].wire.String())
				b.StartTimer()
				began := time.Now()
				if err := os.Rename(staged, filepath.Join(r.Dir, "edge.json")); err != nil {
					b.Fatal(err)
				}
				for _, c := range clients {
					if e, _ := c.receive(b); e.Type != streamPatch || !strings.Contains(e.Data, `"`+prefixes[n-1]+`"`) {
						b.Fatalf("got %s %.200s", e.Type, e.Data)
					}
				}
				worst, sizes = max(worst, time.Since(began)), append(sizes, len(clients[0].wire.String())-before)
			}
			b.ReportMetric(float64(worst.Milliseconds()), "worst-ms")
			b.ReportMetric(float64(slices.Max(sizes)), "wire-bytes")
		})
	}
}
