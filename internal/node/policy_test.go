package node_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/lifecycle"
	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

const mixed = `{"capabilities":[
	{"capability-type":"FCI.DeliveryProtocol","capability-value":{"delivery-protocols":["http/1.1"]},"footprints":[
		{"footprint-type":"ipv4cidr","footprint-value":["192.0.2.0/24"]},{"footprint-type":"countrycode","footprint-value":["fr"]}]},
	{"capability-type":"FCI.RedirectionMode","capability-value":{"redirection-modes":["DNS-I"]},"footprints":[]},
	{"capability-type":"FCI.RedirectTarget","capability-value":{"dns-target":{"host":"edge.acme.example"}},"footprints":[]}]}`

func TestSourcePolicy(t *testing.T) {
	t.Parallel()
	dCDN := fcitest.Start(t, "sources: [file: a.json]", map[string]string{"a.json": mixed})
	plain := newPeer(t, serving(mixed))
	for _, c := range []struct{ policy, has, lacks string }{
		{"advertise: true", "http/1.1 DNS-I 192.0.2.0/24", "edge.acme.example"},
		{"forward-per-cdn: true", "http/1.1 edge.acme.example", ""},
		{"include: [FCI.RedirectionMode]", "DNS-I", "http/1.1"},
		{"exclude: [redirection_mode]", "http/1.1", "DNS-I"},
		{"footprint: [192.0.2.0/26]", "http/1.1 DNS-I 192.0.2.0/26", `192.0.2.0/24 "footprints":[]`},
		{"advertise: false", "", "http/1.1 HTTP DNS-I"},
	} {
		for _, url := range []string{plain.URL, dCDN.PartnerURL + "/directory"} {
			n := follow(t, url, c.policy)
			awaitState(t, n, lifecycle.OK)
			drain(t, n, http.MethodDelete, "") // It returns once the latest state is served.
			served := fcitest.Get(t, n.PartnerURL+"/cdnifci").Body
			for text := range strings.FieldsSeq(c.has) {
				if !strings.Contains(served, text) {
					t.Errorf("%s: %s is missing from %s", c.policy, text, served)
				}
			}
			served += fcitest.Get(t, n.PartnerURL+"/fci/paths").Body
			for text := range strings.FieldsSeq(c.lacks) {
				if strings.Contains(served, text) {
					t.Errorf("%s: %s is in %s", c.policy, text, served)
				}
			}
			n.Stop()
		}
	}
}

func TestFootprintListsAndLossesOfASource(t *testing.T) {
	t.Parallel()
	p := newPeer(t, serving(mixed))
	follow(t, p.URL, "include: [delivery_protocol], footprint-lists: union").Serves(t, "HTTP: 192.0.2.0/24, fr")

	s := awaitState(t, follow(t, p.URL, "include: [delivery_protocol]"), lifecycle.OK)
	if len(s.Losses) == 0 || s.Losses[0].Resource != "fcimap" || s.Tag == "" || s.Age == nil || s.Dialect != "capabilities" || s.Bytes != len(mixed) {
		t.Errorf("status %+v", s)
	}
}

func TestDrain(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, "sources: [file: a.json, file: b.json]", map[string]string{"a.json": fcitest.HTTPIn(left), "b.json": fcitest.HTTPIn(right)})
	upstream := follow(t, n.PartnerURL+"/directory", "max-stale: 1h")

	drain(t, n, http.MethodPut, "?source=a")
	servesNow(t, n, httpIn(t, right))
	upstream.Serves(t, httpIn(t, right))

	drain(t, n, http.MethodPut, "")
	if body := fcitest.Get(t, n.PartnerURL+"/fcimap").Body; strings.Count(body, `"NONE"`) != 5 || strings.Contains(body, "HTTP") {
		t.Errorf("a drained fcimap: %s", body)
	}
	for _, path := range []string{"/cdnifci", "/OC/FCI/advertisement"} {
		if body := fcitest.Get(t, n.PartnerURL+path).Body; strings.Contains(body, "capability-type") {
			t.Errorf("a drained %s: %s", path, body)
		}
	}
	fcitest.Eventually(t, false, func() bool { return strings.Contains(fcitest.Get(t, upstream.PartnerURL+"/fcimap").Body, "HTTP") })
	if s := status(t, n); !s.Drained || !s.Sources[0].Drained || s.Sources[1].Drained {
		t.Errorf("status %+v", s)
	}

	drain(t, n, http.MethodDelete, "")
	servesNow(t, n, httpIn(t, right))
	drain(t, n, http.MethodDelete, "?source=a")
	upstream.Serves(t, httpIn(t, left, right))
}

func TestDefaultIDIsStableAndDistinct(t *testing.T) {
	id := node.DefaultID("127.0.0.1:8080")
	if again, other := node.DefaultID("127.0.0.1:8080"), node.DefaultID("127.0.0.1:8082"); id != again || id == other {
		t.Errorf("the ids are %s, %s and %s", id, again, other)
	}
}

func TestALossInOnePartnersViewIsReported(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, `
sources: [{offers: [{capabilities: {delivery_protocol: [HTTP]}, footprint: [AS64496, fr]}]}]
partners: [{name: whole, allow: [192.0.2.1]}, {name: strict, allow: [127.0.0.1], footprint-lists: narrowing}]`, nil)
	losses := status(t, n).Losses
	if len(losses) != 1 || losses[0].Partner != "strict" || losses[0].Resource != "fcimap" {
		t.Errorf("the losses are %+v", losses)
	}
	fcitest.Eventually(t, true, func() bool { return strings.Contains(n.Log.String(), "partner=strict") })
}
