package capabilities_test

import (
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/testing/golden"
)

func citedRules(t *testing.T, text string, pedantic bool) string {
	t.Helper()
	doc, err := capabilities.Read([]byte(text), capabilities.ReadOptions{Pedantic: pedantic})
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	var cited []string
	for _, p := range doc.Problems {
		cited = append(cited, p.Rule+" "+p.Section)
	}
	return strings.Join(cited, "; ")
}

func TestDoubtfulValuesAreWarningsThatCiteTheirSection(t *testing.T) {
	target := func(value string) string { return rfc(object("FCI.RedirectTarget", value)) }
	limits := func(list string) string { return rfc(object("FCI.CapacityLimits", `{"limits":[`+list+`]}`)) }
	const limit = `{"id":"a","limit-type":"egress","maximum-hard":5`
	for text, want := range map[string]string{
		target(`{"http-target":{"host":"edge.example:8443","path-prefix":"/a/"},"dns-target":{}}`):                      "",
		target(`{"http-target":{"path-prefix":"/a/"}}`):                                                                 "unusable-target RFC 8804 §2.5",
		target(`{"dns-target":{"host":"not a host!"}}`):                                                                 "unusable-target RFC 8804 §2.4",
		target(`{"http-target":{"host":"e.example","path-prefix":"/a"}}`):                                               "nonconforming-value RFC 8804 §2.5",
		target(`{"http-target":{"host":"e.example","path-prefix":"/../"}}`):                                             "unusable-target RFC 8804 §2.5",
		target(`{"redirecting-hosts":["https://a.example"]}`):                                                           "nonconforming-value RFC 8804 §2.3",
		limits(limit + `,"maximum-soft":4}`):                                                                            "",
		limits(limit + `,"maximum-soft":6}`):                                                                            "nonconforming-value RFC 9808 §2.2.1",
		limits(`{"limit-type":"egres","maximum-hard":5}`):                                                               "nonconforming-value RFC 9808 §2.2.1.1",
		limits(limit + `},` + limit + `}`):                                                                              "duplicate-id RFC 9808 §2.2.1",
		limits(limit + `,"telemetry-source":{"id":"t","metric":"m"}}`):                                                  "undeclared-telemetry RFC 9808 §2.2.1.2",
		rfc(rfcHTTP(within("ipv4cidr", `"192.0.2.0/24"`), within("ipv6cidr", `"2001:db8::/32"`))):                       "both-families RFC 9388 §2.2",
		rfc(object("FCI.DelegatedCredentials", `{"number-delegated-certs-supported":1,"PrivateKeyEncryptionKey":"x"}`)): "nonconforming-value RFC 9677 §3.1",
	} {
		if got := citedRules(t, text, false); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestOnlyAPedantReportsWhatIsReadLeniently(t *testing.T) {
	for _, text := range []string{
		rfc(rfcHTTP(within("asn", `64496`))), rfc(rfcHTTP(within("countrycode", `"FR"`))), rfc(rfcHTTP(within("ASN", `"as64496"`))),
		rfc(object("fci.deliveryprotocol", `{"delivery-protocols":["http/1.1"]}`)), rfc(object("FCI.DeliveryProtocol", `{"delivery-protocols":["http1.1"]}`)),
		fcimap(delivery(`"http"`)),
	} {
		if usual, pedantic := citedRules(t, text, false), citedRules(t, text, true); usual != "" || !strings.HasPrefix(pedantic, "lenient-reading ") || !strings.Contains(pedantic, "§") {
			t.Errorf("%s: got %q, and from a pedant %q", text, usual, pedantic)
		}
	}
}

func TestWhatIsWrittenSatisfiesAPedant(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		e := encode(golden.DrawDocument(t, 3).Advertisement(), rapid.SampledFrom(dialects).Draw(t, "dialect"))
		if doc, _ := capabilities.Read(e.Body, capabilities.ReadOptions{Pedantic: true}); strings.Contains(rules(doc.Problems), "lenient-reading") {
			t.Fatalf("%v in\n%s", doc.Problems, e.Body)
		}
	})
}

func TestATargetIsReadAsItsRFCSays(t *testing.T) {
	for value, want := range map[string]capabilities.Target{
		`{}`: {}, `{"redirecting-hosts":[],"dns-target":{},"http-target":{}}`: {},
		`{"redirecting-hosts":["A.example"],"dns-target":{"host":"e.example:53"}}`: {Hosts: []string{"a.example"}, DNS: "e.example"},
		`{"http-target":{"host":"e.example:8443","scheme":"","path-prefix":""}}`:   {HTTP: capabilities.HTTPTarget{Host: "e.example:8443"}},
		`{"http-target":{"host":"e.example","scheme":"https","path-prefix":"/a","include-redirecting-host":true}}`: {
			HTTP: capabilities.HTTPTarget{Scheme: "https", Host: "e.example", PathPrefix: "/a/", IncludeHost: true},
		},
	} {
		if got, err := read(t, rfc(object("FCI.RedirectTarget", value))).Granting(capabilities.RedirectTarget)[0].Target(); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v (%v)", value, got, err)
		}
	}
}

func TestASoftLimitIsNeverAboveTheHardOne(t *testing.T) {
	for soft, want := range map[string]float64{``: 5, `,"maximum-soft":4`: 4, `,"maximum-soft":6`: 5} {
		a := read(t, rfc(object("FCI.CapacityLimits", `{"limits":[{"limit-type":"egress","maximum-hard":5`+soft+`}]}`)))
		if got := a.Granting(capabilities.CapacityLimits)[0].Limits(); len(got) != 1 || got[0].Soft != want {
			t.Errorf("%q: got %+v", soft, got)
		}
	}
}

func TestTelemetryIsNamedOnceAndInFull(t *testing.T) {
	const source = `{"id":"t","type":"generic","metrics":[{"name":"m"}]}`
	for sources, want := range map[string]string{
		source:                "",
		source + "," + source: "duplicate-id RFC 9808 §2.1.1",
		`{"id":"t","type":"generic","metrics":[{"name":"m"},{"name":"m"}]}`: "duplicate-id RFC 9808 §2.1.1.2",
		`{"id":"t","type":"other","metrics":[]}`:                            "nonconforming-value RFC 9808 §2.1.1.1",
		`{"id":"t","type":"generic"}`:                                       "missing-member RFC 9808 §2.1.1",
	} {
		if got := citedRules(t, rfc(object("FCI.Telemetry", `{"sources":[`+sources+`]}`)), false); got != want {
			t.Errorf("%s: got %q, want %q", sources, got, want)
		}
	}
}
