package capabilities_test

import (
	"testing"

	"github.com/cdni-fci/fci/capabilities"
)

func TestEveryCapabilityTakesListsAndFootprints(t *testing.T) {
	for _, c := range []struct{ name, values, typ, value string }{
		{"delivery_protocol", `"HTTP","HTTPS"`, "FCI.DeliveryProtocol", `{"delivery-protocols":["http/1.1","https/1.1"]}`},
		{"acquisition_protocol", `"HTTP","HTTPS"`, "FCI.AcquisitionProtocol", `{"acquisition-protocols":["http/1.1","https/1.1"]}`},
		{"redirection_mode", `"DNS-R","HTTP-I"`, "FCI.RedirectionMode", `{"redirection-modes":["DNS-R","HTTP-I"]}`},
		{"logging", `"cdni_http_request_v1:s-sid"`, "FCI.Logging", `{"record-type":"cdni_http_request_v1","fields":["s-sid"]}`},
		{"metadata", `"MI.Auth","MI.Cache"`, "FCI.Metadata", `{"metadata":["MI.Auth","MI.Cache"]}`},
	} {
		a := read(t, fcimap(`{"name":"`+c.name+`","values":[`+c.values+`],"footprint":[`+in("CountryCode", `"fr"`)+`]}`))
		want := rfc("\n"+object(c.typ, c.value, within("countrycode", `"fr"`))+"\n") + "\n"
		if got := string(encode(a, capabilities.Capabilities).Body); got != want || !read(t, want).Equal(a) {
			t.Errorf("got %swant %s", got, want)
		}
	}
}

func TestARepeatedFootprintCountsOnce(t *testing.T) {
	union := within("footprintunion", within("asn", `"as64496"`)+","+within("countrycode", `"fr"`))
	for text, want := range map[string]string{
		rfc(rfcHTTP(within("asn", `"as64496"`), within("asn", `"as64496"`))): "HTTP: AS64496",
		rfc(rfcHTTP(union, union)): "HTTP: AS64496, fr",
		rfc(`{"capability-type":"FCI.RedirectionMode","capability-value":{"redirection-modes":["DNS-I"]}}`): "DNS-I: everywhere",
	} {
		if got := meaning(read(t, text)); got != want {
			t.Errorf("%s means %q", text, got)
		}
	}
}

func TestAPIDOfUnknownAddressTypesIsEmpty(t *testing.T) {
	networkMap := `{"network-map":{"odd":{"mac":["02:00:00:00:00:01"]},"west":{"ipv4":["192.0.2.0/24"],"mac":[]}}}`
	for pids, want := range map[string]string{`"odd"`: "", `"odd","west"`: "HTTP: 192.0.2.0/24"} {
		doc, err := capabilities.Read([]byte(rfc(rfcHTTP(within("altopid", pids)))), capabilities.ReadOptions{NetworkMap: []byte(networkMap)})
		if got := meaning(doc.Advertisement); err != nil || got != want {
			t.Errorf("%s means %q (%v)", pids, got, err)
		}
	}
}
