package server_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/publish"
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

func TestAPeersRepeatedListsLeaveThePathsReadable(t *testing.T) {
	t.Parallel()
	var policy, offers []string
	for i := range 10_000 {
		policy = append(policy, fmt.Sprintf("10.%d.%d.0/25", i/256, i%256))
	}
	for i := range 330 {
		offers = append(offers, fmt.Sprintf(`{"name":"x","values":["v%d"],"footprint":[{"type":"ASN","values":["as%d"]}]}`, i, 64512+i))
	}
	peer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `{"fcimap":[%s]}`, strings.Join(offers, ","))
	}))
	defer peer.Close()
	n := fcitest.Start(t, fmt.Sprintf("sources: [{file: own.json}, {url: %s, footprint: [%s]}]", peer.URL, strings.Join(policy, ",")),
		map[string]string{"own.json": fcitest.HTTPIn("192.0.2.0/24")})
	fcitest.Eventually(t, true, func() bool {
		return slices.ContainsFunc(fcitest.Decode[node.Status](t, fcitest.Get(t, n.AdminURL+"/v1/sources")).Losses, func(l publish.Loss) bool {
			return l.Resource == publish.Paths && l.Rule == "size-limit"
		})
	})
	if body := fcitest.Get(t, n.PartnerURL+"/fci/paths").Body; len(body) > 40<<20 || !strings.Contains(body, "192.0.2.0/24") {
		t.Errorf("the paths have %d bytes, or lack the node's own offer", len(body))
	}
}
