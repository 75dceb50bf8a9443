package metadata_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/metadata"
)

// mayServe asks a real table about a dCDN that does, or does not, support a type.
func mayServe(t *testing.T, x *metadata.Index, typ string, understood bool) bool {
	t.Helper()
	offers := []capabilities.Offer{{Name: capabilities.DeliveryProtocol, Value: "HTTPS", Footprint: footprint.Global()}}
	if understood {
		offers = append(offers, capabilities.Offer{Name: capabilities.Metadata, Value: strings.ToUpper(typ), Footprint: footprint.Global()})
	}
	a, _ := capabilities.New(offers...)
	d, err := x.Decide(t.Context(), film)
	query, invalid := aggregate.NewTable(aggregate.Source{Name: "d", Advertisement: a}).Query(d.Needs...)
	if err := errors.Join(err, invalid); err != nil {
		t.Fatal(err)
	}
	return d.Allowed && len(query.Lookup(nil, footprint.Client{})) == 1
}

func flag(name string, value bool) string { return fmt.Sprintf("%q:%v", name, value) }

func TestTable2(t *testing.T) {
	for _, row := range []struct{ mandatory, safe, understood, serves, marked bool }{
		{false, true, true, true, false},
		{false, true, false, true, false},
		{false, false, false, true, true},
		{false, false, true, true, true},
		{true, true, true, true, false},
		{true, true, false, false, false},
		{true, false, true, true, true},
		{true, false, false, false, true},
	} {
		typ, flags := map[bool]string{true: "MI.Grouping", false: "x.Thing"}[row.understood], []string{flag("mandatory-to-enforce", row.mandatory), flag("safe-to-redistribute", row.safe)}
		for _, more := range [][]string{nil, {flag("incomprehensible", false)}} {
			tree := site(level(generic(typ, `{"ccid":"a"}`, append(more, flags...)...)))
			if got := mayServe(t, open(t, metadata.Options{}, tree), typ, row.understood); got != row.serves {
				t.Errorf("%+v: serves = %v", row, got)
			}
			for _, transit := range []bool{true, false} {
				d, err := open(t, metadata.Options{Transit: func(string) bool { return transit }}, tree).Publish(t.Context(), "", "")
				if body := string(d.Body); err != nil || strings.Contains(body, flag("incomprehensible", true)) != (row.marked && transit) || !strings.Contains(body, strings.Join(flags, ",")) {
					t.Errorf("%+v, transit %v: passed on as %s (%v)", row, transit, body, err)
				}
			}
		}
	}
	d, _ := open(t, metadata.Options{Transit: func(string) bool { return true }}, site(level(generic("x", "1", flag("incomprehensible", true))))).Publish(t.Context(), "", "")
	if !strings.Contains(string(d.Body), flag("incomprehensible", true)) {
		t.Errorf("a mark was removed: %s", d.Body)
	}
}

func TestTable3(t *testing.T) {
	for _, row := range []struct{ mandatory, incomprehensible, understood, serves bool }{
		{false, false, true, true},
		{false, true, true, true},
		{false, false, false, true},
		{false, true, false, true},
		{true, false, true, true},
		{true, true, true, false},
		{true, false, false, false},
		{true, true, false, false},
	} {
		value := `{}`
		if row.incomprehensible {
			value = `{"protocol-acl":[]}` // It would deny, if it were applied.
		}
		x := open(t, metadata.Options{}, site(level(generic("MI.ProtocolACL", value, flag("mandatory-to-enforce", row.mandatory), flag("incomprehensible", row.incomprehensible)))))
		if got := mayServe(t, x, "MI.ProtocolACL", row.understood); got != row.serves {
			t.Errorf("%+v: serves = %v", row, got)
		}
	}
}

func from(protocols ...string) string {
	var sources []string
	for _, p := range protocols {
		sources = append(sources, `{"endpoints":["origin.example"],"protocol":"`+p+`"}`)
	}
	return generic("MI.SourceMetadata", `{"sources":[`+strings.Join(sources, ",")+`]}`, flag("mandatory-to-enforce", false))
}

func TestResolution(t *testing.T) {
	optional := generic("X.a", "1", flag("mandatory-to-enforce", false))
	x := open(t, metadata.Options{}, `{"hosts":[{"host":"[2001:DB8:0::1]:81","host-metadata":`+level("")+`},
		{"host":"Video.Example","host-metadata":`+level(from("http/1.1", "https/1.1")+","+generic("x.a", "1"),
		path("/secret/*", level(closed)),
		path("/live/*", level(optional+","+generic("x.a", "1"), path("*.m3u8", level(generic("x.b", "1")+","+from("ftp"))))),
		path("/live/late", level(generic("x.c", "1"))))+`},
		{"host":"video.example","host-metadata":`+level(closed)+`},{"host":"shut.example","host-metadata":`+level(closed, path("/a", level(optional)))+`}]}`)
	for url, want := range map[string]string{
		"http://VIDEO.example:80/film":                 "[HTTP from HTTP|HTTPS x.a]",
		"https://video.example/LIVE/late?a=.m3u8":      "[HTTPS from HTTP|HTTPS]",
		"https://video.example/live/a/b.m3u8":          "[HTTPS x.b from FTP]",
		"https://video.example/live/%2e%2e/%73ecret/a": "MI.ProtocolACL: no rule allows",
		"https://video.example:8443/film":              `no metadata is given for the host "video.example:8443"`,
		"http://[2001:db8::1]:81/film":                 "[HTTP]",
		"video.example":                                "[HTTP HTTPS from HTTP|HTTPS x.a MI.ProtocolACL x.b from FTP x.c]",
		"https://shut.example":                         "MI.ProtocolACL: no rule allows",
		"https://viewer@video.example/film#/live/late": "[HTTPS from HTTP|HTTPS x.a]",
	} {
		if got := outcome(t, x, metadata.Request{URL: url}); got != want {
			t.Errorf("%s = %s, want %s", url, got, want)
		}
	}
	for _, url := range []string{"", "video.example/film", "https://video.example/%zz", "https://video.example/" + strings.Repeat("a", 9000)} {
		if d, err := x.Decide(t.Context(), metadata.Request{URL: url}); d.Allowed || !errors.Is(err, metadata.ErrURL) {
			t.Errorf("%.40q: %v", url, err)
		}
	}
}

var closed = generic("MI.ProtocolACL", `{"protocol-acl":[]}`)

const denied = "MI.ProtocolACL: no rule allows"

func TestEveryReadingOfAPathMustAllow(t *testing.T) {
	x := open(t, metadata.Options{}, site(level(generic("x.top", "1"),
		path("/secret/*", level(closed)), path("/free/*", level(generic("x.top", "1", flag("mandatory-to-enforce", false)))),
		path("/%7Eme/*", level(generic("x.top", "1", flag("mandatory-to-enforce", false)))))))
	for p, want := range map[string]string{
		"/%73ecret/a": denied, "/a/../secret/a": denied, "/secret/../a": denied, "//secret/a": denied, "/secret%2fa": denied,
		"/free/..%2Fsecret/a": denied, "/free/..%5Csecret/a": denied, "/free//../secret/a": denied,
		"/secret%3Bx/f": denied, "/open/..%3B/secret/f": denied,
		"/secret;x/f": denied, "/open/..;/secret/f": denied, "/a%5Cb/..%2Fsecret/f": denied, "/a%5Cb//../secret/f": denied,
		"/free/a": "[HTTPS]", "/free//a%2Fb": "[HTTPS]", "/%7eme/a": "[HTTPS]",
		"/%66ree/a": "[HTTPS x.top]", "/~me/a": "[HTTPS x.top]", // As written, these match no pattern.
	} {
		if got := outcome(t, x, metadata.Request{URL: "https://video.example" + p}); got != want {
			t.Errorf("%s = %s, want %s", p, got, want)
		}
	}
	if d, _ := x.Decide(t.Context(), metadata.Request{URL: "https://video.example//secret/a"}); fmt.Sprint(d.Patterns) != "[/secret/*]" {
		t.Errorf("the denial is put down to %q", d.Patterns)
	}
}

func TestAPatternHoldsHoweverItIsEncoded(t *testing.T) {
	x := open(t, metadata.Options{}, site(level(closed, path("/a%2Cb/*", level(generic("MI.ProtocolACL", `{}`))), path("/open/*", level(generic("MI.ProtocolACL", `{}`), path("*/a%2Cb", level(closed)))))))
	for p, want := range map[string]string{"/a%2Cb/f": "[HTTPS MI.ProtocolACL]", "/open/a%2Cb": denied, "/open/a,b": denied} {
		if got := outcome(t, x, metadata.Request{URL: "https://video.example" + p}); got != want {
			t.Errorf("%s = %s, want %s", p, got, want)
		}
	}
}

func TestALongPathWithManyReadingsIsRefused(t *testing.T) {
	x := open(t, metadata.Options{}, site(level("")))
	const ambiguous = `https://video.example/a;b/c\d//%2e%2e/e%2Ff/../`
	for length, want := range map[int]error{100: nil, 8000: metadata.ErrURL} {
		if _, err := x.Decide(t.Context(), metadata.Request{URL: ambiguous + strings.Repeat("g", length)}); !errors.Is(err, want) {
			t.Errorf("%d: %v", length, err)
		}
	}
}

func TestHostsAndPorts(t *testing.T) {
	var hosts []string
	for _, h := range [][2]string{
		{"a.example:443", ""}, {"a.example", closed},
		{"b.example", generic("x.plain", "1")}, {"b.example:8443", generic("x.port", "1")}, {"b.example:8443", generic("x.shadowed", "1")},
		{"c.example", generic("MI.ProtocolACL", `{"protocol-acl":[{"action":"allow","protocols":["https/1.1"]}]}`)},
		{"d.example:80", ""}, {"2001:db8::1", ""}, {"xn--bcher-kva.example", ""},
	} {
		hosts = append(hosts, `{"host":"`+h[0]+`","host-metadata":`+level(h[1])+`}`)
	}
	x := open(t, metadata.Options{}, `{"hosts":[`+strings.Join(hosts, ",")+`]}`)
	for url, want := range map[string]string{
		"https://a.example/": denied, "https://a.example:443/": "[HTTPS]", "a.example": "[HTTPS MI.ProtocolACL]",
		"https://b.example:443/": "[HTTPS x.plain]", "https://b.example": "[HTTPS x.plain]", "b.example": "[HTTP HTTPS x.plain x.port]",
		"c.example": "[HTTPS MI.ProtocolACL https/1.1]", "d.example": "[HTTP]", "http://d.example/": "[HTTP]",
		"https://d.example/":             `no metadata is given for the host "d.example"`,
		"http://[2001:DB8:0:0:0:0:0:1]/": "[HTTP]", "http://XN--bcher-kva.example/": "[HTTP]",
	} {
		if got := outcome(t, x, metadata.Request{URL: url}); got != want {
			t.Errorf("%s = %s, want %s", url, got, want)
		}
	}
	for _, host := range []string{"192.0.2.01", "192.0.2.256", "3221225985", "[a.example]", "[192.0.2.1]:80", "[2001:db8::1", "2001:db8::1]", "bücher.example", strings.Repeat("a.", 127) + "a"} {
		if _, err := x.Decide(t.Context(), metadata.Request{URL: host}); !errors.Is(err, metadata.ErrURL) {
			t.Errorf("%.30s is taken for a host", host)
		}
	}
}

func TestACLs(t *testing.T) {
	where := func(action string, entries ...string) string {
		for i, e := range entries {
			typ, value, _ := strings.Cut(e, " ")
			entries[i] = `{"footprint-type":"` + typ + `","footprint-value":["` + value + `"]}`
		}
		return `{` + action + `"footprints":[` + strings.Join(entries, ",") + `]}`
	}
	const allow, allowed = `"action":"allow",`, "allowed"
	locations := func(rules ...string) string {
		return generic("MI.LocationACL", `{"locations":[`+strings.Join(rules, ",")+`]}`)
	}
	window := func(start, end int) string {
		return generic("MI.TimeWindowACL", fmt.Sprintf(`{"times":[{%s"windows":[{"start":%d,"end":%d}]}]}`, allow, start, end))
	}
	for _, c := range [][2]string{
		{generic("MI.LocationACL", `{}`) + "," + generic("MI.TimeWindowACL", `{}`) + "," + generic("MI.ProtocolACL", `{}`), allowed},
		{locations(), "no rule allows"},
		{locations(where(allow)), "no rule allows"},
		{locations(where(allow, "countrycode de", "ipv4cidr 192.0.2.0/24")), allowed},
		{locations(where("", "countrycode fr"), where(allow, "countrycode fr")), "rule 1 denies"},
		{locations(where("", "asn as1"), where(allow, "countrycode fr")), "rule 1 cannot be judged, because the client's AS number is not known"},
		{locations(where(allow, "asn as1"), where(allow, "countrycode fr")), allowed},
		{locations(where(allow, "subdivisioncode fr-idf")), "the client's subdivision is not known"},
		{locations(where("", "subdivisioncode us-ny"), where(allow, "countrycode fr")), allowed},
		{locations(where("", "gps here"), where(allow, "countrycode fr")), `footprint type "gps" is not known`},
		{window(100, 101), allowed},
		{window(99, 100), "MI.TimeWindowACL: no rule allows"},
		{window(100, 101) + "," + generic("MI.ProtocolACL", `{"protocol-acl":[{`+allow+`"protocols":["http/1.1"]}]}`), "MI.ProtocolACL: no rule allows"},
		{generic("MI.ProtocolACL", `{"protocol-acl":[{"protocols":["http/1.1"]},{`+allow+`"protocols":["HTTPS/1.1"]}]}`), allowed},
	} {
		r := metadata.Request{URL: film.URL, Time: time.Unix(100, 0), Client: footprint.Client{Addr: netip.MustParseAddr("192.0.2.1"), Country: "FR"}}
		got := outcome(t, open(t, metadata.Options{}, site(level(c[0]))), r)
		if strings.HasPrefix(got, "[") {
			got = allowed
		}
		if !strings.HasSuffix(got, c[1]) {
			t.Errorf("%s: %s", c[0], got)
		}
	}
}

func TestCacheKey(t *testing.T) {
	for value, want := range map[string]string{
		`{}`:                           "video.example/cdn/7/a.ts?B=1&a=x,y&c=3&b=2",
		`{"include-query-strings":[]}`: "video.example/cdn/7/a.ts",
		`{"include-query-strings":["a","b","z"]}`:                           "video.example/cdn/7/a.ts?a=x%2Cy&b=1,2",
		`{"exclude-path-pattern":"/cdn/*","include-query-strings":[]}`:      "video.example/7/a.ts",
		`{"exclude-path-pattern":"/cdn/*/*.ts","include-query-strings":[]}`: "video.example/7|a", // Not the key of /cdn//7a.ts.
		`{"exclude-path-pattern":"/other/*","include-query-strings":[]}`:    "video.example/cdn/7/a.ts",
	} {
		d, err := open(t, metadata.Options{}, site(level(generic("MI.Cache", value)))).Decide(t.Context(), metadata.Request{URL: "https://video.example/cdn/7/a.ts?B=1&a=x,y&c=3&b=2"})
		if d.CacheKey != want {
			t.Errorf("%s = %s (%v)", value, d.CacheKey, err)
		}
	}
}

func ExampleIndex_Decide() {
	index, _ := metadata.Open("../examples/metadata/hosts.json", metadata.Options{})
	for _, country := range []string{"ch", "fr"} {
		d, _ := index.Decide(context.Background(), metadata.Request{URL: "https://video.example/football/final.mp4", Client: footprint.Client{Country: country}})
		if d.Allowed {
			fmt.Println(d.Needs)
		} else {
			fmt.Println(d.Reason)
		}
	}
	// Output:
	// [delivery_protocol=HTTPS metadata=MI.SourceMetadata acquisition_protocol=HTTPS metadata=MI.LocationACL]
	// MI.LocationACL: no rule allows
}

func TestABareSubdivisionCannotPassARuleThatDenies(t *testing.T) {
	x := open(t, metadata.Options{}, only("MI.LocationACL", `{"locations":[
		{"action":"deny","footprints":[{"footprint-type":"subdivisioncode","footprint-value":["us-ca"]}]},
		{"action":"allow","footprints":[{"footprint-type":"countrycode","footprint-value":["us"]}]}]}`))
	for subdivision, want := range map[string]bool{"US-NY": true, "US-CA": false, "CA": false} {
		d, err := x.Decide(t.Context(), metadata.Request{URL: "https://video.example/a", Client: footprint.Client{Country: "US", Subdivision: subdivision}})
		if err != nil || d.Allowed != want {
			t.Errorf("%s: %+v (%v)", subdivision, d, err)
		}
	}
}
