package server_test

import (
	"net/http"
	"testing"

	"github.com/cdni-fci/fci/internal/fcitest"
)

func TestMetadataUnderAnotherNameTakesASetting(t *testing.T) {
	files := map[string]string{"hosts.json": `{"hosts":[]}`}
	for extra, want := range map[string]int{"": http.StatusForbidden, ", allow-anyone: true": http.StatusOK} {
		n := fcitest.Start(t, "metadata: {source: hosts.json"+extra+"}", files)
		if got := fcitest.Get(t, n.PartnerURL+"/metadata", "Host: other.example").Status; got != want {
			t.Errorf("with %q: %d", extra, got)
		}
	}
}
