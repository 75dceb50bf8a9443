package server_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestALookupMayLeaveEntitiesAndPropertiesOpen(t *testing.T) {
	n := fcitest.Start(t, "sources: [{file: a.json}]", map[string]string{"a.json": fcitest.HTTPIn("192.0.2.0/24")})
	whole := fcitest.Get(t, n.PartnerURL+"/propmap").Body
	if got := resPost(t, n.PartnerURL+"/propmap/lookup", `{"entities":[],"properties":[]}`).Body; got != whole {
		t.Errorf("got %s, want %s", got, whole)
	}
	for request, want := range map[string]string{
		`{"entities":[]}`: `{"ipv4:192.0.2.0/24":{}}`, `{"entities":["ipv4:192.0.2.1","asn:as1"]}`: `{"ipv4:192.0.2.1":{}}`,
	} {
		if got := resPost(t, n.PartnerURL+"/propmap/lookup", request).Body; !strings.Contains(strings.ReplaceAll(got, "\n", ""), `"property-map":`+want) {
			t.Errorf("%s: got %s", request, got)
		}
	}
}

func TestAnErrorKeepsASubstreamsIDAsWritten(t *testing.T) {
	n := resStart(t, "")
	for _, id := range []string{"MyMap", "1"} {
		if e := resError(t, resPost(t, n.PartnerURL+"/updates", `{"add":{"`+id+`":{"resource-id":"x"}}}`)); e.Field != "add/"+id+"/resource-id" {
			t.Errorf("got %+v", e)
		}
	}
}

func TestAStreamCanBeControlledFromAnotherAddress(t *testing.T) {
	r := streamNode(t, "trusted-proxies: [127.0.0.1]", fcitest.HTTPIn("192.0.2.0/24"))
	control := r.with("X-Forwarded-For: 192.0.2.1").subscribe(t, `{"add":{"m":{"resource-id":"fcimap"}}}`).controlURI
	if got := r.with("X-Forwarded-For: 2001:db8::1").post(t, control, `{"remove":[]}`); got.Status != http.StatusNoContent {
		t.Errorf("got %+v", got)
	}
}

func TestAPeersKeysAndEndpointsDoNotGoUpstream(t *testing.T) {
	peer := fcitest.Start(t, "sources: [{file: a.json}]", map[string]string{"a.json": `{"capabilities":[
{"capability-type":"FCI.DeliveryProtocol","capability-value":{"delivery-protocols":["http/1.1"]}},
{"capability-type":"FCI.DelegatedCredentials","capability-value":{"number-delegated-certs-supported":1}},
{"capability-type":"FCI.SecretCertificate","capability-value":{"certificate-value":"x"}}]}`})
	n := fcitest.Start(t, `sources: [{url: "`+peer.PartnerURL+`/directory"}]`, nil)
	n.Serves(t, "HTTP: everywhere")
	for _, path := range []string{"/cdnifci", "/fci/paths"} {
		if own, passed := fcitest.Get(t, peer.PartnerURL+path).Body, fcitest.Get(t, n.PartnerURL+path).Body; !strings.Contains(own, "Delegated") || strings.Contains(passed, "Delegated") || strings.Contains(passed, "Secret") {
			t.Errorf("the peer has %s, and upstream gets %s", own, passed)
		}
	}
}

func TestAStreamSendsADependencyFirst(t *testing.T) {
	r := streamNode(t, "", fcitest.HTTPIn("192.0.2.0/24"))
	c := r.subscribe(t, `{"add":{"a":{"resource-id":"propmap"},"b":{"resource-id":"cdnifci","incremental-changes":false}}}`)
	c.expect(t, "application/alto-cdni+json,b")
	c.expect(t, "application/alto-propmap+json,a")
	r.Write(t, "edge.json", fcitest.HTTPIn("198.51.100.0/24"))
	c.expect(t, "application/alto-cdni+json,b")
}
