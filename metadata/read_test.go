package metadata_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/metadata"
)

func only(typ, value string) string { return site(level(generic(typ, value))) }

var everyObject = site(level(strings.Join([]string{
	generic("MI.SourceMetadata", `{"sources":[{"endpoints":["a.example:81"],"protocol":"http/1.1","acquisition-auth":{"auth-type":"x.Key","auth-value":{"key":"k"}}}]}`),
	generic("MI.LocationACL", `{"locations":[{"action":"allow","footprints":[{"footprint-type":"asn","footprint-value":["as64496"]}]}]}`),
	generic("MI.TimeWindowACL", `{"times":[{"windows":[{"start":1,"end":2}]}]}`), generic("MI.ProtocolACL", `{"protocol-acl":[{"protocols":["http/1.1"]}]}`),
	generic("MI.DeliveryAuthorization", `{"delivery-auth-methods":[{"auth-type":"x.Key","auth-value":{}}]}`), generic("MI.Auth", `{"auth-type":"x.Key","auth-value":{}}`),
	generic("MI.Cache", `{"exclude-path-pattern":"/a/*"}`), generic("MI.Grouping", `{"ccid":"c"}`), generic("x.Thing", `[12345678901234567890,{"a":null}]`),
}, ","), path("/a", level(""))))

var readCases = []struct {
	text, rules string
	schemaToo   bool // the published schema refuses it as well
}{
	{everyObject, "", false},
	{`{}`, "missing-member", true},
	{site(`{}`), "missing-member", true},
	{only("MI.SourceMetadata", `{"sources":[{"endpoints":[],"protocol":1}]}`), "empty-list wrong-type", true},
	{only("MI.ProtocolACL", `{"protocol-acl":[{"protocols":["http/1.1"],"action":"permit"}]}`), "invalid-value", true},
	{only("MI.LocationACL", `{"locations":null}`), "wrong-type", true},
	{only("MI.TimeWindowACL", `{"times":[{"windows":[{"start":"soon","end":2}]}]}`), "invalid-value", true},
	{only("MI.TimeWindowACL", `{"times":[{"windows":[{"start":3,"end":2}]}]}`), "invalid-value", false},
	{only("MI.LocationACL", `{"location":[]}`), "unknown-member misspelt-restriction", false},
	{only("MI.LocationACL", `{"error":"no such file"}`), "misspelt-restriction", false},
	{only("MI.TimeWindowACL", `{"locations":[]}`), "misspelt-restriction", false},
	{only("MI.ProtocolACL", `{"rules":[]}`), "misspelt-restriction", false},
	{only("MI.ProtocolACL", `{"protocol-acl":[],"note":"closed"}`), "", false},
	{only("MI.DeliveryAuthorization", `{"methods":[]}`), "misspelt-restriction", false},
	{only("MI.SourceMetadata", `{"origins":[]}`), "misspelt-restriction", false},
	{only("MI.SourceMetadata", `{"sources":[{"endpoints":["a.example"],"protocol":"http/1.1","acquisition_auth":{}}]}`), "misspelt-restriction", false},
	{only("MI.Grouping", `{"safe-to-redistribute":false}`), "misspelt-restriction", false},
	{site(level(generic("MI.LocationACL", `{}`, `"locations":[]`))), "misspelt-restriction", false},
	{site(level(`{"href":"a","incomprehensible":true}`)), "misspelt-restriction", false},
	{site(level("", `{"path-pattern":{"pattern":"*"},"path-metadata":`+level("")+`,"paths":[]}`)), "misspelt-restriction", false},
	{`{"hosts":[],"metadata":{"generated":"today"}}`, "", false},
	{site(`{"metadata":[],"path-prefix":"/a"}`), "", false},
	{only("MI.SourceMetadata", `{"x-acme-pool":"a"}`), "", false},
	{site(`{"metadata":[],"acl":[` + generic("MI.LocationACL", `{"locations":[]}`) + `]}`), "misspelt-restriction", false},
	{only("MI.ProtocolACL", `{"protocol-acl":[{"protocols":["http1.1","htp/1.1","http/2","rtmp"]}]}`), "invalid-value unregistered-protocol", false},
	{`{"hosts":[],"metadata":[]}`, "misspelt-restriction", false},
	{only("MI.LocationACL", link("lists#/closed")), "invalid-link", false},
	{only("MI.Auth", method("x.A", generic("x.B", "{}"))), "payload-type", false},
	{only("MI.LocationACL", generic("MI.LocationACL", `{"locations":[]}`)), "wrong-type", false},
	{only("MI.LocationACL", `{"locations":[{"footprints":[{"footprint-type":"countrycode","footprint-value":["uk"]}]}]}`), "unknown-country", false},
	{only("MI.LocationACL", `{"locations":[{"footprints":[{"footprint-type":"asn","footprint-value":["GLOBAL"]}]}]}`), "draft-word invalid-value", false},
	{site(`{"metadata":[],"path":[]}`), "misspelt-restriction", false},
	{site(level("", path("/$a", level("")))), "invalid-pattern", false},
	{strings.Replace(site(level("")), "video.example", "https://video.example", 1), "invalid-host", false},
	{site(`{"href":"a","type":"MI.PathMetadata"}`), "payload-type", false},
	{site(link("ftp://a.example/b")), "invalid-link", false},
	{site(link("absent")), "broken-link", false},
	{site(level(generic("MI.Grouping", `{}`) + "," + generic("mi.grouping", `{}`))), "duplicate-metadata", false},
	{only("MI.LocationAC", `{}`), "unknown-metadata", false},
}

func TestValidateAgreesWithTheSchema(t *testing.T) {
	for _, c := range readCases {
		if problems, _ := open(t, metadata.Options{}, c.text).Validate(t.Context()); rules(problems) != c.rules {
			t.Errorf("%s: %q, want %q", c.text, rules(problems), c.rules)
		}
		var instance any
		if err := json.Unmarshal([]byte(c.text), &instance); err != nil {
			t.Fatal(err)
		}
		if err := jsondoc.Schema("metadata").Validate(instance); (err != nil) != c.schemaToo {
			t.Errorf("%s: the schema says %v", c.text, err)
		}
	}
}

func TestPublishingKeepsTheUnknownAndMendsKnownSlips(t *testing.T) {
	slips := strings.NewReplacer(`"endpoints"`, `"endpoint"`, `"start":1`, `"start":"1"`, `"allow"`, `"Allow"`).Replace(everyObject)
	if d, err := open(t, metadata.Options{}, slips).Publish(t.Context(), "", ""); string(d.Body) != everyObject+"\n" {
		t.Errorf("got %s (%v)", d.Body, err)
	}
}

func TestWhatIsReadLenientlyIsPublishedStrictly(t *testing.T) {
	where := func(footprint string) string {
		return only("MI.LocationACL", `{"locations":[{"footprints":[`+footprint+`]}]}`)
	}
	of := func(typ, values string) string {
		return `{"footprint-type":"` + typ + `","footprint-value":[` + values + `]}`
	}
	for given, want := range map[string]string{
		where(`{"type":"CountryCode","values":[" FR"]}`):                                       where(of("countrycode", `"fr"`)),
		where(of("ASN", `64496,"AS64497"`)):                                                    where(of("asn", `"as64496","as64497"`)),
		where(of("ipv4cidr", `"192.0.2.9/24","198.51.100.1"`)):                                 where(of("ipv4cidr", `"192.0.2.0/24","198.51.100.1/32"`)),
		where(of("ipv6cidr", `"2001:DB8:0::/32","::ffff:192.0.2.0/120"`)):                      where(of("ipv6cidr", `"2001:db8::/32","::ffff:192.0.2.0/120"`)),
		where(of("FootprintUnion", of("subdivisioncode", `"US-NY"`))):                          where(of("footprintunion", of("subdivisioncode", `"us-ny"`))),
		where(of("x.Cell", `"AB"`)):                                                            where(of("x.Cell", `"AB"`)),
		only("MI.ProtocolACL", `{"protocol-acl":[{"protocols":["HTTP","HTTPS/1.1","RTMP"]}]}`): only("MI.ProtocolACL", `{"protocol-acl":[{"protocols":["http/1.1","https/1.1","rtmp"]}]}`),
		only(" MI.Cache", `{"include-query-strings":["a "]}`):                                  only("MI.Cache", `{"include-query-strings":["a"]}`),
		only("MI.Auth", method("x.A ", "{}")):                                                  only("MI.Auth", method("x.A", "{}")),
		strings.Replace(site(level("", path(" /a ", level("")))), "video", " video", 1):        site(level("", path("/a", level("")))),
	} {
		if d, err := open(t, metadata.Options{}, given).Publish(t.Context(), "", ""); string(d.Body) != want+"\n" {
			t.Errorf("%s is published as %s (%v)", given, d.Body, err)
		}
	}
}

// FuzzRead checks that what is read is published valid, and decides the same.
func FuzzRead(f *testing.F) {
	for _, c := range readCases {
		f.Add(c.text)
	}
	for _, c := range extensionCases {
		f.Add(only(c.typ, c.value))
	}
	f.Fuzz(func(t *testing.T, text string) {
		x, ok := metadata.Recognize("fuzz", []byte(text), metadata.Options{})
		if !ok || strings.Contains(strings.ToLower(text), "href") || strings.Contains(text, `\u`) { // A link could name any file.
			return
		}
		d, err := x.Publish(t.Context(), "", "")
		if err != nil {
			return
		}
		again, ok := metadata.Recognize("fuzz", d.Body, metadata.Options{})
		if !ok || outcome(t, again, film) != outcome(t, x, film) {
			t.Fatalf("published as %s", d.Body)
		}
	})
}
