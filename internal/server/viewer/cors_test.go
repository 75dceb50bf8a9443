package viewer

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/cdni-fci/fci/internal/config"
)

func TestTheDefaultCORSAllocatesNothing(t *testing.T) {
	h, r, cors := http.Header{}, httptest.NewRequest(http.MethodGet, "/", nil), config.Default().Viewers.CORS
	allocations := testing.AllocsPerRun(100, func() {
		clear(h)
		if !allowOrigin(h, r, cors) || isPreflight(r) {
			t.Fatal("a plain request was not allowed")
		}
	})
	if allocations != 0 {
		t.Errorf("got %v allocations", allocations)
	}
}
