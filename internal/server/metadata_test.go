package server_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestMetadataThroughAProxyTakesASetting(t *testing.T) {
	files := map[string]string{"hosts.json": `{"hosts":[]}`}
	for extra, want := range map[string][2]int{ // for a direct request, and a relayed one
		"":                     {http.StatusOK, http.StatusForbidden},
		", allow-anyone: true": {http.StatusOK, http.StatusOK},
		", public-url: 'https://cdn.example/metadata'": {http.StatusForbidden, http.StatusForbidden},
	} {
		url := fcitest.Start(t, "metadata: {source: hosts.json"+extra+"}", files).PartnerURL + "/metadata"
		if got := fcitest.Get(t, url).Status; got != want[0] {
			t.Errorf("with %q: %d", extra, got)
		}
		for _, header := range []string{"Host: other.example", "Host: 192.0.2.1", "X-Forwarded-For: 192.0.2.1", "X-Real-IP: 192.0.2.1", "Forwarded: for=192.0.2.1", "Via: 1.1 front"} {
			if got := fcitest.Get(t, url, header).Status; got != want[1] {
				t.Errorf("with %q and %s: %d", extra, header, got)
			}
		}
	}
}

func TestMetadataFetchedBelowAFileIsPassedOnAsAnUpstreams(t *testing.T) {
	const unsafe = `{"metadata":[{"generic-metadata-type":"x.Key","safe-to-redistribute":false,"generic-metadata-value":{}}]}`
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, unsafe) }))
	defer upstream.Close()
	files := map[string]string{"hosts.json": `{"hosts":[{"host":"own.example","host-metadata":` + unsafe + `},
		{"host":"other.example","host-metadata":{"href":"` + upstream.URL + `"}}]}`}
	for extra, want := range map[string][2]bool{"": {false, true}, ", transit: true": {true, true}, ", transit: false": {false, false}} {
		n := fcitest.Start(t, "metadata: {source: hosts.json, origins: ['"+upstream.URL+"']"+extra+"}", files)
		own := fcitest.Get(t, n.PartnerURL+"/metadata").Body
		fetched := fcitest.Get(t, n.PartnerURL+regexp.MustCompile(`/metadata/\w+`).FindString(own)).Body
		for i, body := range []string{own, fetched} {
			if !strings.Contains(body, "x.Key") || strings.Contains(body, `"incomprehensible":true`) != want[i] {
				t.Errorf("with %q: %s", extra, body)
			}
		}
	}
}
