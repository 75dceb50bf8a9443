package capabilities_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/testing/golden"
)

var filterable = fcimap(
	delivery(`"HTTP"`),
	delivery(`"HTTPS","RTMP"`, in("IPv4CIDR", `"10.0.0.0/8"`), in("IPv6CIDR", `"2001:db8::/32"`), in("ASN", `"9"`)),
	`{"name":"redirection_mode","values":["ALL"],"footprint":[`+in("CountryCode", `"us"`)+`]}`,
	`{"name":"logging","values":["NONE"]}`,
)

var fcimapFilters = map[string]string{
	`{"capabilities":[],"footprint":null}`:                                                                            "HTTP: everywhere; HTTPS: 10.0.0.0/8, 2001:db8::/32, AS9; RTMP: 10.0.0.0/8, 2001:db8::/32, AS9; ALL: us; NONE: nowhere",
	`{"capabilities":[{"name":"delivery_protocol","values":["http/1.1","QUIC"]}]}`:                                    "HTTP: everywhere",
	`{"capabilities":[{"name":"redirection_mode"},{"name":"logging"}]}`:                                               "ALL: us; NONE: nowhere",
	`{"capabilities":[{"name":"redirection_mode","values":["ALL"]}]}`:                                                 "ALL: us",
	`{"capabilities":[{"name":"redirection_mode","values":["DNS-I"]}]}`:                                               "DNS-I: us",
	`{"capabilities":[{"name":"unheard_of"}]}`:                                                                        "",
	`{"footprint":[` + in("IPv4CIDR", `"10.1.2.0/24"`) + "," + in("SubdivisionCode", `"us-ny"`) + `]}`:                "HTTP: everywhere; HTTPS: 10.1.2.0/24, AS9; RTMP: 10.1.2.0/24, AS9; ALL: us-ny; NONE: nowhere",
	`{"footprint":[` + in("IPv4CIDR", `"11.0.0.0/8"`) + "," + in("ASN", `8`) + "," + in("CountryCode", `"fr"`) + `]}`: "HTTP: everywhere; NONE: nowhere",
}

func TestFilterAnFCIMap(t *testing.T) {
	e := encode(read(t, filterable), capabilities.FCIMap)
	for request, want := range fcimapFilters {
		body, err := e.Filter([]byte(request), capabilities.ReadOptions{})
		doc, _ := capabilities.Read(body, capabilities.ReadOptions{})
		if got := meaning(doc.Advertisement); err != nil || got != want || doc.Tag != e.Tag || len(doc.Problems) > 0 {
			t.Errorf("%s = %q with tag %q (%v, %v)", request, got, doc.Tag, err, doc.Problems)
		}
	}
}

func TestFilterRefusesBadRequests(t *testing.T) {
	e := encode(read(t, filterable), capabilities.FCIMap)
	for request, want := range map[string]string{
		``: "empty-document", `[]`: "wrong-type", `{"capabilities":[{}]}`: "missing-member", `{"footprnt":[]}`: "misspelt-restriction",
		`{"capabilities":[{"name":"redirection_mode","values":["x"]}]}`: "unknown-redirection-mode",
		`{"footprint":[` + in("altopid", `"p"`) + `]}`:                  "unresolved-pid",
	} {
		_, err := e.Filter([]byte(request), capabilities.ReadOptions{})
		if problems, _ := errors.AsType[capabilities.Problems](err); rules(problems) != want {
			t.Errorf("%s: %v", request, err)
		}
	}
}

func TestAFilterKeepsWhatConcernsItsClientsAndAddsNothing(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		e := encode(golden.DrawDocument(t, 1).Advertisement(), capabilities.FCIMap)
		asked := golden.Document{{Name: "x", Values: []string{"v"}, Footprint: golden.Footprint{golden.DrawTerm(t, 1)}}}
		_, list, restricted := strings.Cut(string(encode(asked.Advertisement(), capabilities.FCIMap).Body), `"values":["v"],`)
		if !restricted {
			list = `"footprint":[]}`
		}
		body, err := e.Filter([]byte(`{"capabilities":[{"name":"delivery_protocol","values":["RTMP"]}],`+strings.Split(list, "\n")[0]), capabilities.ReadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		full, cut := golden.ReadStrictly(e.Body, false), golden.ReadStrictly(body, false)
		for _, c := range golden.SomeClients(t) {
			inFull, inCut := full.Offers("delivery_protocol", "RTMP", c), cut.Offers("delivery_protocol", "RTMP", c)
			if inCut && !inFull || inFull && !inCut && asked.Offers("x", "v", c) || cut.Offers("delivery_protocol", "HTTP", c) {
				t.Fatalf("wrong for %+v:\n%s\nof\n%s", c, body, e.Body)
			}
		}
	})
}

func TestFilterByRFC9241(t *testing.T) {
	e := encode(read(t, rfc(
		rfcHTTP(within("ipv4cidr", `"10.0.0.0/8"`)),
		object("FCI.DeliveryProtocol", `{"delivery-protocols":["https/1.1","rtmp"]}`, within("ipv4cidr", `"10.1.0.0/16","11.0.0.0/8"`)),
		object("FCI.Logging", `{"record-type":"a","fields":["f"]}`), object("FCI.Logging", `{"record-type":"b","fields":[]}`),
		object("x.Edge", `{"cpu":["arm","x86"],"ram":1}`), object("x.Edge", `{"cpu":["arm"]}`),
		object("FCI.Telemetry", `{"sources":[]}`),
	)), capabilities.CDNI)
	protocols := func(values string) string {
		return object("FCI.DeliveryProtocol", `{"delivery-protocols":[`+values+`]}`)
	}
	for wanted, want := range map[string]string{
		protocols(`"https/1.1"`):                           "HTTPS: 10.1.0.0/16, 11.0.0.0/8; RTMP: 10.1.0.0/16, 11.0.0.0/8",
		protocols(`"https/1.1","http/1.1"`):                "HTTP: 10.1.0.0/16; HTTPS: 10.1.0.0/16",
		protocols(`"http/1.1","quic"`):                     "",
		rfcHTTP() + "," + rfcHTTP():                        "HTTP: 10.0.0.0/8",
		protocols(``):                                      "HTTP: 10.0.0.0/8; HTTPS: 10.1.0.0/16, 11.0.0.0/8; RTMP: 10.1.0.0/16, 11.0.0.0/8",
		object("FCI.Logging", `{"record-type":"a"}`):       "a: everywhere; a:f: everywhere",
		object("x.Edge", `{"cpu":["x86"]}`):                `{"cpu":["arm","x86"],"ram":1}: everywhere`,
		object("FCI.Telemetry", `{}`):                      `{"sources":[]}: everywhere`,
		object("FCI.Metadata", `{"metadata":["MI.Auth"]}`): "",
		``: meaning(e.Says),
	} {
		body, err := e.Filter(fmt.Appendf(nil, `{"cdni-capabilities":[%s]}`, wanted), capabilities.ReadOptions{})
		doc, _ := capabilities.Read(body, capabilities.ReadOptions{})
		if got := meaning(doc.Advertisement); err != nil || got != want || doc.Tag != e.Tag {
			t.Errorf("%s = %q with tag %q (%v)", wanted, got, doc.Tag, err)
		}
	}
}

func TestTwoValuesAreFoundWhereverBothAreOffered(t *testing.T) {
	request := []byte(`{"cdni-capabilities":[` + object("FCI.DeliveryProtocol", `{"delivery-protocols":["http/1.1","https/1.1"]}`) + `]}`)
	golden.Check(t, func(t *rapid.T) {
		truth := golden.Document{
			{Name: "delivery_protocol", Values: []string{"HTTP"}, Footprint: golden.DrawFootprint(t, 2)},
			{Name: "delivery_protocol", Values: []string{"HTTPS"}, Footprint: golden.DrawFootprint(t, 2)},
		}
		body, err := encode(truth.Advertisement(), capabilities.CDNI).Filter(request, capabilities.ReadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		answer := golden.ReadStrictly(body, true)
		for _, c := range golden.SomeClients(t) {
			both := truth.Offers("delivery_protocol", "HTTP", c) && truth.Offers("delivery_protocol", "HTTPS", c)
			if answer.Offers("delivery_protocol", "HTTP", c) != both || answer.Offers("delivery_protocol", "HTTPS", c) != both {
				t.Fatalf("wrong for %+v:\n%s", c, body)
			}
		}
	})
}

func FuzzFilter(f *testing.F) {
	for request := range fcimapFilters {
		f.Add([]byte(request))
	}
	f.Add([]byte(`{"cdni-capabilities":[` + rfcHTTP() + "," + object("FCI.Logging", `{"record-type":"a","fields":["f"]}`) + `]}`))
	a := read(f, filterable, rfc(object("FCI.Logging", `{"record-type":"a"}`), object("x", `{"a":[1]}`)))
	f.Fuzz(func(t *testing.T, request []byte) {
		for _, d := range dialects {
			body, err := encode(a, d).Filter(request, capabilities.ReadOptions{})
			if err != nil {
				continue
			}
			for o := range read(t, string(body)).Offers() {
				if !o.Structured && !a.Footprint(o.Name, o.Value).Covers(o.Footprint) {
					t.Fatalf("the answer invents %+v", o)
				}
			}
		}
	})
}
