package router_test

import (
	"testing"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/router"
)

var anyTarget = object("RedirectTarget", `{"http-target":{"host":"edge.example"},"dns-target":{"host":"edge.example"}}`, "")

func TestAScopedLimitHoldsOnlyForItsHosts(t *testing.T) {
	limits := object("CapacityLimits", `{"limits":[
		{"limit-type":"requests","maximum-hard":1,"current":2,"scope":{"type":"published-host","values":["live.example:8443"]}},
		{"limit-type":"egress","maximum-hard":3,"current":4,"scope":{"type":"published-host","values":["Video.Example."]}}]}`, "")
	source := offering(t, "isp", delivering(""), anyTarget, limits)
	const requests, egress = "its requests is at 2/s, and its hard limit is 1/s", "its egress is at 4 bit/s, and its hard limit is 3 bit/s"
	for _, c := range []struct{ scheme, host, want string }{
		{"https", "VIDEO.example.:444", egress},
		{"https", "www.video.example", "chosen"},
		{"https", "live.example", "chosen"},
		{"https", "live.example:8443", requests},
		{"", "live.example", requests},
	} {
		reasons := plan(t, router.Content{Scheme: c.scheme, Host: c.host}, source).Explain(at("192.0.2.1"))
		if reasons[0].Reason != c.want {
			t.Errorf("%+v: %s", c, reasons[0].Reason)
		}
	}
}

func TestAnOpenCacheWithOnlyHTTP2TakesHTTPSViewers(t *testing.T) {
	source := offering(t, "isp", anyTarget,
		object("DeliveryProtocol", `{"delivery-protocols":["http/2"]}`, "192.0.2.0/24"),
		object("MetadataExtended", `{"supported-objects":[{"object-name":"MI.Cache"}]}`, "192.0.2.0/25"))
	needs := []aggregate.Need{{Name: "metadata", Values: []string{"MI.Cache"}}}
	for _, c := range []struct{ scheme, ip, want string }{
		{"https", "192.0.2.1", "isp"}, {"http", "192.0.2.1", ""}, {"https", "192.0.2.129", ""},
	} {
		got := plan(t, router.Content{Scheme: c.scheme, Host: "video.example", Needs: needs}, source).Decide(at(c.ip))
		if got.Source != c.want {
			t.Errorf("%+v: went to %q", c, got.Source)
		}
	}
}
