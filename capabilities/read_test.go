package capabilities_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

type readCase struct{ name, text, means, rules string }

var accepted = []readCase{
	{"nothing", `{"fcimap": []}`, "", ""},
	{"mark and CRLF", "\ufeff{\r\n\"fcimap\": [" + delivery(`"HTTP"`) + "]\r\n}", "HTTP: everywhere", ""},
	{"case and spaces", fcimap(`{"name":" Delivery_PROTOCOL","values":[" https "],"footprint":[` + in("countrycode ", `" FR "`) + `]}`), "HTTPS: fr", ""},
	{"RFC words in an fcimap", fcimap(`{"name":"FCI.DeliveryProtocol","values":["http/1.1"]}`), "HTTP: everywhere", ""},
	{"ASN spellings", httpIn("ASN", `"AS64496", 64497, "as64498", "64496"`), "HTTP: AS64496, AS64497, AS64498", ""},
	{"bare address", httpIn("IPv4CIDR", `"192.0.2.1"`), "HTTP: 192.0.2.1/32", ""},
	{"repeats", fcimap(delivery(`"ALL","all"`, in("ASN", `"GLOBAL","global"`))), "ALL: everywhere", ""},
	{"null footprint", fcimap(`{"name":"delivery_protocol","values":["HTTP"],"footprint":null}`), "HTTP: everywhere", ""},
	{"one family", httpIn("IPv6CIDR", `"GLOBAL"`), "HTTP: ::/0", ""},
	{"both families", fcimap(delivery(`"HTTP"`, in("IPv4CIDR", `"GLOBAL"`), in("IPv6CIDR", `"::/0"`))), "HTTP: everywhere", ""},
	{"alternatives", fcimap(delivery(`"HTTP"`, in("ASN", `"9"`), in("CountryCode", `"fr"`))), "HTTP: AS9, fr", ""},
	{"unknown type", httpIn("Metro", `"GLOBAL"`), `HTTP: Metro:"GLOBAL"`, ""},
	{"NONE elsewhere", fcimap(delivery(`"NONE"`, in("ASN", `"9"`)), delivery(`"HTTP"`, in("CountryCode", `"fr"`))), "HTTP: fr", ""},
	{"field implies record", fcimap(`{"name":"logging","values":["CDNI_http_request_v1:S-CCID"]}`), "cdni_http_request_v1: everywhere; cdni_http_request_v1:s-ccid: everywhere", ""},
	{"unknown member", `{"fcimap": [], "note": 1}`, "", ""},

	{"comment and comma", `{"fcimap": [/* c */` + delivery(`"HTTP",`) + `]}`, "HTTP: everywhere", "comment trailing-comma"},
	{"host bits", httpIn("IPv4CIDR", `"10.1.2.3/16"`), "HTTP: 10.1.0.0/16", "host-bits"},
	{"mapped", httpIn("IPv6CIDR", `"::ffff:10.1.0.0/112"`), "HTTP: 10.1.0.0/16", "mapped-prefix"},
	{"reserved ASN", httpIn("ASN", `"0"`), "HTTP: AS0", "reserved-asn"},
	{"unlisted subdivision", httpIn("SubdivisionCode", `"us-zz"`), "HTTP: us-zz", "unknown-subdivision"},
	{"combinable", fcimap(delivery(`"HTTP"`), delivery(`"HTTPS"`, in("ASN", `"GLOBAL"`))), "HTTP: everywhere; HTTPS: everywhere", "combinable-objects"},
	{"footprints", fcimap(`{"name":"x","values":["v"],"footprints":[` + within("asn", `"as9"`) + `]}`), "v: AS9", "member-spelling member-spelling member-spelling"},
	{"typo in a member", `{"fcimap": [], "mata": {}}`, "", "unknown-member"},
	{"typo in a name", fcimap(`{"name":"delivery-protocol","values":["v"]}`), "v: everywhere", "unknown-capability"},
	{"typo in a protocol", fcimap(delivery(`"HTPS","HTTP,HTTPS","HTTP2","FTPS"`)), "FTPS: everywhere; HTPS: everywhere; HTTP,HTTPS: everywhere; HTTP2: everywhere", "unregistered-protocol unregistered-protocol"},
	{"a second footprint", fcimap(`{"name":"x","values":["v"],"footprint":[` + in("ASN", `"9"`) + `],"except":[` + in("CountryCode", `"fr"`) + `]}`), "v: AS9", "unknown-member"},
	{"labels", fcimap(`{"name":"x","values":["v"],"footprint-id":"eu1","footprintVersion":3}`), "v: everywhere", ""},
	{"a hint of a footprint", fcimap(`{"name":"x","values":["v"],"countries":["ch"],"y":{"footprint":[]}}`), "v: everywhere", "unknown-member unknown-member"},
	{"RFC files", rfc(object("FCI.Logging", `{"record-type":"r","files":"hourly"}`)), "r: everywhere; r:*: everywhere", "unknown-member"},
	{"typed extension", fcimap(`{"name":"x","values":["v"],"links":[{"type":"text/html"}]}`), "v: everywhere", ""},
	{"RFC empty list beside an offer", rfc(object("FCI.Metadata", `{"metadata":[]}`), object("FCI.Metadata", `{"metadata":["MI.Auth"]}`)), "MI.Auth: everywhere; none: everywhere", "none-overlaps-offer"},
	{"typo in a type", httpIn("IPv4CDIR", `"x"`), `HTTP: IPv4CDIR:"x"`, "unknown-footprint-type"},

	{"RFC narrowing", rfc(rfcHTTP(within("asn", `"as9"`), within("ipv4cidr", `"10.0.0.0/8"`), within("ipv6cidr", `"2001:db8::/32"`), within("asn", `"as8"`))),
		"HTTP: (10.0.0.0/8, 2001:db8::/32) and (AS8, AS9)", "both-families"},
	{"RFC union", rfc(rfcHTTP(within("footprintunion", within("asn", `"as9"`)+","+within("subdivisioncode", `"us-ny"`)), within("countrycode", `"us"`))),
		"HTTP: AS9 and us, us-ny", ""},
	{"RFC no footprints", rfc(`{"capability-type":"FCI.RedirectionMode","capability-value":{"redirection-modes":["DNS-I"]},"footprints":null}`), "DNS-I: everywhere", ""},
	{"RFC all fields", rfc(object("FCI.Logging", `{"record-type":"cdni_http_request_v1"}`)),
		"cdni_http_request_v1: everywhere; cdni_http_request_v1:s-ccid: everywhere; cdni_http_request_v1:s-sid: everywhere", ""},
	{"RFC no fields", rfc(object("FCI.Logging", `{"record-type":"cdni_http_request_v1","fields":[]}`)), "cdni_http_request_v1: everywhere", ""},
	{"RFC no metadata", rfc(object("FCI.Metadata", `{"metadata":[]}`)), "none: everywhere", ""},
	{"RFC unknown capability", rfc(object("x.Edge", `{"b":12345678901234567890, "a":[]}`)), `{"a":[],"b":12345678901234567890}: everywhere`, ""},
	{"RFC redirect target", rfc(object("FCI.RedirectTarget", `{"http-target":{"host":"edge.example"}}`)), `{"http-target":{"host":"edge.example"}}: everywhere`, ""},
	{"wrapped limits", rfc(object("FCI.CapacityLimits", `[{"limits":[{"limit-type":"egress","maximum-hard":5}]}]`)), `{"limits":[{"limit-type":"egress","maximum-hard":5}]}: everywhere`, ""},
	{"RFC contradiction", rfc(rfcHTTP(within("countrycode", `"fr"`), within("subdivisioncode", `"us-ny"`))), "", "empty-footprint"},
	{"RFC unregistered", rfc(object("FCI.DeliveryProtocol", `{"delivery-protocols":["rtmp"]}`)), "RTMP: everywhere", "unregistered-protocol"},
	{"RFC bare list", rfc(object("FCI.DeliveryProtocol", `["https/1.1"]`)), "HTTPS: everywhere", "bare-list"},
	{"RFC footprint", rfc(`{"capability-type":"FCI.Metadata","capability-value":{"metadata":["mi.cache"]},"footprint":[` + within("asn", `"as9"`) + `]}`), "MI.Cache: AS9", "member-spelling"},
	{"RFC PID without a map", rfc(rfcHTTP(within("altopid", `"west"`))), "", "unresolved-pid"},
	{"cdni without a tag", `{"cdni-advertisement":{"capabilities-with-footprints":[]}}`, "", "missing-vtag"},
	{"cdni tag in a list", `{"meta":{"vtag":[{"resource-id":"a","tag":"b"}]},"cdni-advertisement":{"capabilities-with-footprints":[]}}`, "", ""},
}

// refusedByBoth are mistakes that the published schemas catch as well.
var refusedByBoth = []readCase{
	{name: "list is not a list", text: `{"fcimap": {}}`, rules: "wrong-type"},
	{name: "entry is not an object", text: fcimap(`null`), rules: "wrong-type"},
	{name: "no members", text: fcimap(`{}`), rules: "missing-member missing-member"},
	{name: "blank name", text: fcimap(`{"name":" ","values":["v"]}`), rules: "invalid-value"},
	{name: "no values", text: fcimap(delivery(``)), rules: "empty-list"},
	{name: "value is a number", text: fcimap(delivery(`1`)), rules: "wrong-type"},
	{name: "footprint is an object", text: fcimap(`{"name":"x","values":["v"],"footprint":{}}`), rules: "wrong-type"},
	{name: "no footprint values", text: httpIn("ASN", ``), rules: "empty-list"},
	{name: "ALL in company", text: fcimap(delivery(`"HTTP","ALL"`)), rules: "reserved-not-alone"},
	{name: "GLOBAL in company", text: httpIn("IPv4CIDR", `"10.0.0.0/8","GLOBAL"`), rules: "global-not-alone"},
	{name: "mode", text: fcimap(`{"name":"redirection_mode","values":["ANYCAST"]}`), rules: "unknown-redirection-mode"},
	{name: "leading zero", text: httpIn("IPv4CIDR", `"010.0.0.0/8"`), rules: "invalid-prefix"},
	{name: "IPv6 among IPv4", text: httpIn("IPv4CIDR", `"2001:db8::/32"`), rules: "wrong-family"},
	{name: "IPv4 among IPv6", text: httpIn("IPv6CIDR", `"10.0.0.0/8"`), rules: "wrong-family"},
	{name: "zone", text: httpIn("IPv6CIDR", `"fe80::1%eth0"`), rules: "address-zone"},
	{name: "large ASN", text: httpIn("ASN", `4294967296`), rules: "invalid-asn"},
	{name: "RFC null value", text: rfc(object("x.Edge", `null`)), rules: "wrong-type"},
	{name: "RFC wrong member", text: rfc(object("FCI.DeliveryProtocol", `{"metadata":[]}`)), rules: "missing-member"},
	{name: "RFC null fields", text: rfc(object("FCI.Logging", `{"record-type":"r","fields":null}`)), rules: "wrong-type"},
	{name: "RFC negative limit", text: rfc(object("FCI.CapacityLimits", `{"limits":[{"limit-type":"egress","maximum-hard":-1}]}`)), rules: "invalid-value"},
	{name: "RFC telemetry", text: rfc(object("FCI.Telemetry", `{"sources":[{"id":"a","type":"generic","metrics":[{}]}]}`)), rules: "missing-member"},
	{name: "RFC scheme", text: rfc(object("FCI.RedirectTarget", `{"http-target":{"host":"h","scheme":"javascript"}}`)), rules: "invalid-value"},
	{name: "cdni without a list", text: `{"meta":{"vtag":{"tag":"t"}},"cdni-advertisement":{}}`, rules: "missing-member"},
}

var refused = append([]readCase{
	{name: "empty", text: " \n", rules: "empty-document"},
	{name: "cut short", text: `{"fcimap": [`, rules: "syntax"},
	{name: "duplicate key", text: `{"fcimap": [], "fcimap": []}`, rules: "duplicate-key"},
	{name: "no advertisement", text: `{"meta": {}}`, rules: "no-advertisement"},
	{name: "not an object", text: `[]`, rules: "no-advertisement"},
	{name: "two dialects", text: `{"fcimap": [], "capabilities": []}`, rules: "mixed-dialects"},
	{name: "value twice", text: fcimap(delivery(`"HTTP"`, in("ASN", `"1"`)), delivery(`"http/1.1"`)), rules: "duplicate-value"},
	{name: "ALL then a value", text: fcimap(delivery(`"ALL"`, in("ASN", `"1"`)), delivery(`"HTTP"`)), rules: "all-overlaps-value"},
	{name: "a value then ALL", text: fcimap(delivery(`"HTTP"`), delivery(`"ALL"`, in("ASN", `"1"`))), rules: "all-overlaps-value"},
	{name: "NONE overlaps", text: fcimap(delivery(`"NONE"`, in("CountryCode", `"us"`)), delivery(`"HTTP"`, in("SubdivisionCode", `"us-ny"`))), rules: "none-overlaps-offer"},
	{name: "type twice", text: fcimap(delivery(`"HTTP"`, in("ASN", `"1"`), in("asn", `"2"`))), rules: "duplicate-footprint-type"},
	{name: "country", text: httpIn("CountryCode", `"uk"`), rules: "unknown-country"},
	{name: "near miss", text: fcimap(`{"name":"x","values":["v"],"footprnt":[]}`), rules: "misspelt-restriction"},
	{name: "both spellings", text: fcimap(`{"name":"x","values":["v"],"footprint":[],"footprints":[]}`), rules: "duplicate-key"},
	{name: "footprint at the top", text: `{"fcimap": [], "footprint": []}`, rules: "misspelt-restriction"},
	{name: "RFC footprints in the value", text: rfc(object("FCI.Metadata", `{"metadata":[],"footprints":[]}`)), rules: "misspelt-restriction"},
	{name: "RFC misspelt fields", text: rfc(object("FCI.Logging", `{"record-type":"r","feilds":[]}`)), rules: "misspelt-restriction"},
	{name: "footprint under another name", text: fcimap(`{"name":"x","values":["v"],"coverage":[` + in("ASN", `"9"`) + `]}`), rules: "misspelt-restriction"},
	{name: "footprint type as a member", text: fcimap(`{"name":"x","values":["v"],"IPv4CIDR":["10.0.0.0/8"]}`), rules: "misspelt-restriction"},
	{name: "RFC footprint under another name", text: rfc(`{"capability-type":"x","capability-value":{},"footprints":[],"scope":` + within("asn", `"as9"`) + `}`), rules: "misspelt-restriction"},
	{name: "RFC fields beside the value", text: rfc(`{"capability-type":"FCI.Logging","capability-value":{"record-type":"r"},"fields":[]}`), rules: "misspelt-restriction"},
	{name: "RFC fields under a longer name", text: rfc(object("FCI.Logging", `{"record-type":"r","optional-fields":["f"]}`)), rules: "misspelt-restriction"},
	{name: "RFC nested union", text: rfc(rfcHTTP(within("footprintunion", within("footprintunion", within("asn", `"as9"`))))), rules: "nested-union"},
	{name: "all at once", text: fcimap(delivery(`"NONE","x"`, in("ASN", `"x"`), in("CountryCode", `"uk"`))), rules: "reserved-not-alone invalid-asn unknown-country"},
}, refusedByBoth...)

func TestReadAccepts(t *testing.T) {
	for _, c := range accepted {
		t.Run(c.name, func(t *testing.T) {
			doc, err := capabilities.Read([]byte(c.text), capabilities.ReadOptions{})
			if got := meaning(doc.Advertisement); err != nil || got != c.means || rules(doc.Problems) != c.rules {
				t.Errorf("means %q with warnings %q and error %v", got, rules(doc.Problems), err)
			}
		})
	}
}

func TestReadRefuses(t *testing.T) {
	for _, c := range refused {
		t.Run(c.name, func(t *testing.T) {
			doc, err := capabilities.Read([]byte(c.text), capabilities.ReadOptions{})
			if err == nil || rules(doc.Problems) != c.rules || meaning(doc.Advertisement) != "" {
				t.Errorf("means %q with problems %q", meaning(doc.Advertisement), rules(doc.Problems))
			}
		})
	}
}

func schemaError(t testing.TB, dialect capabilities.Dialect, text []byte) error {
	t.Helper()
	var instance any
	if err := json.Unmarshal(text, &instance); err != nil {
		t.Fatal(err)
	}
	return jsondoc.Schema(string(dialect)).Validate(instance)
}

func TestSchemaAndReaderAgree(t *testing.T) {
	for _, c := range refusedByBoth {
		doc, _ := capabilities.Read([]byte(c.text), capabilities.ReadOptions{})
		if schemaError(t, doc.Dialect, []byte(c.text)) == nil {
			t.Errorf("the schema accepts %s", c.name)
		}
	}
	for _, c := range accepted {
		for _, d := range dialects {
			if err := schemaError(t, d, encode(read(t, c.text), d).Body); err != nil {
				t.Errorf("the schema refuses %s as %s: %v", c.name, d, err)
			}
		}
	}
}

func TestTheOtherReadingOfLists(t *testing.T) {
	for _, c := range []struct {
		text  string
		lists capabilities.Reading
		want  string
	}{
		{fcimap(delivery(`"HTTP"`, in("ASN", `"9"`), in("CountryCode", `"fr"`))), capabilities.Narrowing, "HTTP: AS9 and fr"},
		{rfc(rfcHTTP(within("asn", `"as9"`), within("countrycode", `"fr"`))), capabilities.Alternatives, "HTTP: AS9, fr"},
	} {
		if doc, _ := capabilities.Read([]byte(c.text), capabilities.ReadOptions{Lists: c.lists}); meaning(doc.Advertisement) != c.want {
			t.Errorf("%s means %q", c.lists, meaning(doc.Advertisement))
		}
	}
}

func TestPrefixesUnderAnotherAddressTypeSpoilTheNetworkMap(t *testing.T) {
	for group, want := range map[string]string{`"IPv4":["10.0.0.0/9"]`: "invalid-network-map", `"ipv4cidr":["10.0.0.0/9"]`: "invalid-network-map", `"eth":["de:ad:be:ef:00:01"]`: ""} {
		options := capabilities.ReadOptions{NetworkMap: []byte(`{"network-map":{"a":{"ipv4":["10.0.0.0/8"]},"b":{` + group + `}}}`)}
		if doc, _ := capabilities.Read([]byte(rfc(rfcHTTP(within("altopid", `"a"`)))), options); rules(doc.Problems) != want {
			t.Errorf("%s: %v", group, doc.Problems)
		}
	}
}

func TestPIDsResolveThroughTheNetworkMap(t *testing.T) {
	const networkMap = `{"meta":{"vtag":{"resource-id":"net","tag":"1"}},"network-map":{
		"west":{"ipv4":["10.0.0.0/23"],"ipv6":["2001:db8::/32"]}, "east":{"ipv4":["10.0.1.0/24"]}, "rest":{"ipv4":["0.0.0.0/0"]}}}`
	for _, c := range []struct{ tag, pid, networkMap, means, rules string }{
		{"1", "west", networkMap, "HTTP: 10.0.0.0/24, 2001:db8::/32", ""},
		{"2", "west", networkMap, "", "network-map-version"},
		{"1", "north", networkMap, "", "unknown-pid"},
		{"1", "west", strings.Replace(networkMap, "10.0.1.0/24", "10.0.0.0/23", 1), "", "invalid-network-map"},
		{"1", "west", "{", "", "invalid-network-map"},
	} {
		text := `{"meta":{"vtag":{"tag":"t"},"dependent-vtags":[{"resource-id":"net","tag":"` + c.tag + `"}]},
			"cdni-advertisement":{"capabilities-with-footprints":[` + rfcHTTP(within("altopid", `"`+c.pid+`"`)) + `]}}`
		doc, _ := capabilities.Read([]byte(text), capabilities.ReadOptions{NetworkMap: []byte(c.networkMap)})
		if meaning(doc.Advertisement) != c.means || rules(doc.Problems) != c.rules {
			t.Errorf("%s at tag %s means %q with problems %q", c.pid, c.tag, meaning(doc.Advertisement), rules(doc.Problems))
		}
	}
}

func TestDocumentsThatWouldExplodeAreRefused(t *testing.T) {
	var unions, prefixes, values, small []string
	for i := range 14 {
		unions = append(unions, within("footprintunion", within(fmt.Sprint("a", i), "1")+","+within(fmt.Sprint("b", i), "1")))
	}
	for i := range 10_000 {
		prefixes = append(prefixes, fmt.Sprintf(`"10.%d.%d.0/25"`, i>>8, i&255))
	}
	for i := range 1000 {
		values = append(values, fmt.Sprintf(`"t%d"`, i))
		small = append(small, object("FCI.Metadata", `{"metadata":[`+values[i]+`]}`, within("asn", fmt.Sprint(i+1))))
	}
	large := object("FCI.Metadata", `{"metadata":[`+strings.Join(values, ",")+`]}`, within("ipv4cidr", strings.Join(prefixes, ",")))
	for _, text := range []string{rfc(rfcHTTP(unions...)), rfc(append(small, large)...)} {
		if doc, _ := capabilities.Read([]byte(text), capabilities.ReadOptions{}); rules(doc.Problems) != "too-complex" {
			t.Errorf("problems %q", rules(doc.Problems))
		}
	}
}

// FuzzRead checks that whatever is read is written back valid and unchanged.
func FuzzRead(f *testing.F) {
	for _, c := range append(accepted, refused...) {
		f.Add([]byte(c.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := capabilities.Read(data, capabilities.ReadOptions{})
		if err != nil {
			return
		}
		for _, d := range dialects {
			first := encode(doc.Advertisement, d)
			back, err := capabilities.Read(first.Body, capabilities.ReadOptions{MaxDepth: 70})
			if err != nil {
				t.Fatalf("%s: %v", first.Body, err)
			}
			if again := encode(back.Advertisement, d); again.Tag != first.Tag {
				t.Fatalf("%s\ncame back as\n%s", first.Body, again.Body)
			}
		}
	})
}
