package golden

import (
	"fmt"
	"net/netip"
	"slices"

	"go4.org/netipx"
	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/router"
)

// DrawSources draws dCDNs with every kind of offer that bears on the choice of one. Their
// footprints have up to the given number of conditions in a term.
func DrawSources(t *rapid.T, conditions int) []router.Source {
	var sources []router.Source
	for i := range rapid.IntRange(0, 4).Draw(t, "sources") {
		name := fmt.Sprint("cdn", i)
		var offers []capabilities.Offer
		offer := func(most int, capability string, values ...string) {
			for range rapid.IntRange(0, most).Draw(t, capability) {
				clients := footprint.Global()
				if rapid.IntRange(0, 3).Draw(t, "somewhere") > 0 {
					clients = DrawFootprint(t, conditions).Set()
				}
				offers = append(offers, capabilities.Offer{Name: capability, Value: rapid.SampledFrom(values).Draw(t, "value"), Footprint: clients})
			}
		}
		offer(4, capabilities.DeliveryProtocol, "HTTPS", "ALL", "HTTP")
		offer(1, capabilities.RedirectionMode, "HTTP-I", "DNS-I", "ALL")
		offer(1, capabilities.CapacityLimits,
			`{"limits":[{"limit-type":"egress","maximum-hard":9,"maximum-soft":5,"current":6}]}`,
			`{"limits":[{"limit-type":"egress","maximum-hard":9,"current":9}]}`)
		offer(2, capabilities.RedirectTarget,
			`{"http-target":{"host":"any.`+name+`.example"},"dns-target":{"host":"any.`+name+`.example"}}`,
			`{"redirecting-hosts":["video.example"],"http-target":{"host":"video.`+name+`.example","path-prefix":"/v/"}}`)
		a, err := capabilities.New(offers...)
		if err != nil {
			panic(err)
		}
		s := router.Source{Name: name, Advertisement: a, Priority: rapid.Uint32Range(0, 1).Draw(t, "priority"), Weight: rapid.Uint16Range(0, 3).Draw(t, "weight")}
		if rapid.IntRange(0, 2).Draw(t, "configured") < 2 {
			s.Redirect = router.Redirect{HTTP: name + ".example", DNS: name + ".example"}
		}
		sources = append(sources, s)
	}
	return sources
}

// Edges returns the first and last address of p, and one between them.
func Edges(t *rapid.T, p netip.Prefix) []netip.Addr {
	first, last := p.Addr().AsSlice(), netipx.PrefixLastIP(p).AsSlice()
	for i := range first {
		first[i] |= last[i] & rapid.Byte().Draw(t, "bits")
	}
	between, _ := netip.AddrFromSlice(first)
	return slices.DeleteFunc([]netip.Addr{p.Addr(), netipx.PrefixLastIP(p), between}, netip.Addr.Is4In6)
}
