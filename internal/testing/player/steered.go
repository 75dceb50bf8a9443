//go:build unix

package player

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
)

// A Pathway is a CDN that serves [Stream] at a URL that ends in a slash.
type Pathway struct{ ID, URL string }

// Steered returns a handler of the stream's two manifests, which declare a Content Steering
// server and pathways. Players start on the first pathway.
func Steered(tb testing.TB, server string, pathways []Pathway) http.Handler {
	tb.Helper()
	files := encodedStream(tb)
	head, variant, _ := strings.Cut(string(files[HLS]), "#EXT-X-STREAM-INF:")
	attributes, playlist, _ := strings.Cut(strings.TrimSpace(variant), "\n")
	var variants, baseURLs strings.Builder
	for _, p := range pathways {
		fmt.Fprintf(&variants, "#EXT-X-STREAM-INF:%s,PATHWAY-ID=%q\n%s\n", attributes, p.ID, p.URL+playlist)
		fmt.Fprintf(&baseURLs, "<BaseURL serviceLocation=%q>%s</BaseURL>\n", p.ID, p.URL)
	}
	hlsSteering := fmt.Sprintf("#EXT-X-CONTENT-STEERING:SERVER-URI=%q,PATHWAY-ID=%q\n", server, pathways[0].ID)
	dashSteering := fmt.Sprintf("<ContentSteering defaultServiceLocation=%q>%s</ContentSteering>\n", pathways[0].ID, server)
	dash := strings.NewReplacer("<Period", baseURLs.String()+"<Period", "</MPD>", dashSteering+"</MPD>")

	routes := http.NewServeMux()
	for name, text := range map[string]string{HLS: head + hlsSteering + variants.String(), DASH: dash.Replace(string(files[DASH]))} {
		routes.HandleFunc("/"+name, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Access-Control-Allow-Origin", "*")
			_, _ = io.WriteString(w, text)
		})
	}
	return routes
}
