package router_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/router"
)

// Number priorities from 1. A Source with Priority 0 has none, and comes LAST, whereas
// "priority: 0" in a node's configuration comes first. To carry a configuration's priorities
// over, add 1 to each.
func Example() {
	doc, err := capabilities.Read([]byte(`{"fcimap": [{"name": "delivery_protocol", "values": ["HTTPS"]}]}`), capabilities.ReadOptions{})
	if err != nil {
		log.Fatal(err)
	}
	r, err := router.New(
		router.Source{Name: "spare", Priority: 0, Advertisement: doc.Advertisement, Redirect: router.Redirect{HTTP: "spare.example"}},
		router.Source{Name: "isp", Priority: 1, Advertisement: doc.Advertisement, Redirect: router.Redirect{HTTP: "isp.example"}},
	)
	if err != nil {
		log.Fatal(err)
	}
	plan, err := r.Plan(router.Content{Scheme: "https", Host: "video.example"})
	if err != nil {
		log.Fatal(err)
	}
	decision := plan.Decide(footprint.Client{Addr: netip.MustParseAddr("192.0.2.1")})
	fmt.Println(decision.Source, decision.Location("/film.m3u8"))
	// Output: isp https://isp.example/film.m3u8
}
