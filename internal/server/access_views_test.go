package server_test

import (
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

// accessEverything returns each route's reply to r, without its date.
func accessEverything(t *testing.T, r streamRig, headers ...string) map[string]fcitest.Reply {
	t.Helper()
	entries, _ := r.resources(t)
	inputs := map[string]string{}
	for id, entry := range entries {
		inputs[entry.URI] = streamInputs[id]
	}
	replies := map[string]fcitest.Reply{}
	routes, _ := r.RouteTables()
	for _, route := range routes {
		reply := r.do(t, route.Method, accessPath(route), inputs[route.Path], append(headers, "Content-Type: application/json")...)
		reply.Header.Del("Date")
		replies[route.Method+" "+route.Path] = reply
	}
	return replies
}

// A partner must not be able to tell its node from one that has only what it may see.
func TestAccessViewsLeakNothing(t *testing.T) {
	const logging = `{"name":"logging","values":["cdni_http_request_v1"]}`
	visible := func(n int) string { return fcitest.HTTPIn([]string{"192.0.2.0/26", "192.0.2.128/26"}[:n]...) }
	for name, c := range map[string]struct{ view, hidden, changed string }{
		"sources":   {"sources: [edge]", fcitest.HTTPIn("198.51.100.0/24"), fcitest.HTTPIn("203.0.113.0/24")},
		"footprint": {"footprint: [192.0.2.0/24]", fcitest.HTTPIn("198.51.100.0/24"), fcitest.HTTPIn("203.0.113.0/24")},
		"include":   {"include: [delivery_protocol]", `{"fcimap":[` + logging + `]}`, `{"fcimap":[{"name":"redirection_mode","values":["DNS-I"]}]}`},
		"exclude":   {"exclude: [logging]", `{"fcimap":[` + logging + `]}`, `{"fcimap":[]}`},
	} {
		t.Run(name, func(t *testing.T) {
			// The hidden source is a peer, so that it has a path of its own to leak.
			peer := streamNode(t, "", c.hidden)
			node := streamRig{client: fcitest.Plain, Node: fcitest.Start(t, "id: same\nsources: [{file: edge.json}, {url: "+peer.PartnerURL+"/directory}]\n"+
				"partners: ["+accessPartner("narrow", c.view)+", "+accessPartner("wide")+"]", map[string]string{"edge.json": visible(1)})}
			narrow, wide := node.with(accessBearer("narrow")), node.with(accessBearer("wide"))
			alone := streamNode(t, "id: same\npartners: ["+accessPartner("narrow")+"]", visible(1)).with(accessBearer("narrow"))
			wideTag := func() string { return wide.do(t, http.MethodGet, "/fcimap", "").Header.Get("Etag") }
			aloneTag := alone.do(t, http.MethodGet, "/fcimap", "").Header.Get("Etag")
			fcitest.Eventually(t, true, func() bool { return wideTag() != aloneTag })

			// The other partner asks the same first, to fill the caches and learn the tags.
			var tags []string
			for route, reply := range accessEverything(t, wide) {
				if tags = append(tags, reply.Header.Get("Etag")); reply.Status == http.StatusOK && !strings.HasPrefix(reply.Header.Get("Cache-Control"), "private") {
					t.Errorf("%s may be kept by a shared cache", route)
				}
			}
			for _, header := range []string{"Accept-Encoding: identity", "Accept-Encoding: gzip", "If-None-Match: " + strings.Join(tags, ", ")} {
				want := accessEverything(t, alone, header)
				for route, got := range accessEverything(t, narrow, header) {
					if !reflect.DeepEqual(got, want[route]) {
						t.Errorf("%s with %s:\n got %+v\nwant %+v", route, header, got, want[route])
					}
				}
			}

			entries, all := narrow.resources(t)
			wide.subscribe(t, all)
			got, want := narrow.subscribe(t, all), alone.subscribe(t, all)
			sameEvents := func() {
				for range entries {
					e, _ := got.receive(t)
					if expected, _ := want.receive(t); e != expected {
						t.Errorf("got %+v, want %+v", e, expected)
					}
				}
			}
			sameEvents()
			before := wideTag()
			peer.Write(t, "edge.json", c.changed) // This must send no event.
			fcitest.Eventually(t, true, func() bool { return wideTag() != before })
			narrow.Write(t, "edge.json", visible(2))
			alone.Write(t, "edge.json", visible(2))
			sameEvents()
		})
	}
}
