package server_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestBeyondItsBudgetAStreamGetsWholeDocumentsAndThenNoMoreFilters(t *testing.T) {
	r := streamNode(t, "limits: {memory: 20KiB}", streamMap(1, 2000))
	const filter = `{"resource-id":"fcimap-filtered","input":{"capabilities":[{"name":"delivery_protocol"}]}}`
	c := r.subscribe(t, `{"add":{"a":`+filter+`}}`)
	whole := capabilities.FCIMap.MediaType() + ",a"
	c.expect(t, whole)
	r.Write(t, "edge.json", streamMap(1, 2001))
	c.expect(t, whole)

	two := `{"add":{"b":` + filter + `,"c":` + filter + `}}`
	if got := r.post(t, c.controlURI, two); got.Status != http.StatusServiceUnavailable || !strings.Contains(got.Body, "memory budget") {
		t.Errorf("got %+v", got)
	}
	r.post(t, c.controlURI, `{"remove":[]}`)
	c.ends(t, "", "a")
	fcitest.Eventually(t, 0, r.OpenStreamCount)
	r.subscribe(t, two).expect(t, capabilities.FCIMap.MediaType()+",b")
}
