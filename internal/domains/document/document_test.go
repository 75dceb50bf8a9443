package document_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/domains/document"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

func entry(name, value, rest string) string {
	return "<metadatas><metadata><uri>/a/*</uri><name>" + name + "</name><values><set><value>" + value + "</value></set></values>" + rest + "</metadata></metadatas>"
}

const base = "<baseaddrs><baseaddr>*.Example./films/</baseaddr></baseaddrs>"

var sameEntry = []string{
	entry("color", "café", base),
	"\ufeff<?xml version='1.0'?>\r\n<!-- ours -->" + entry(" color\n", "<![CDATA[caf]]>&#233;", base+"<remark><x/></remark>"),
	`<?xml version="1.0" encoding="ISO-8859-1"?>` + entry("color", "caf\xe9", base),
	`<?xml version="1.0" encoding="cp1252"?>` + entry("color", "caf\xe9", base),
	"\xff\xfe" + strings.Join(strings.Split(`<?xml version="1.0" encoding="UTF-16"?>`+entry("color", "caf\xe9", base), ""), "\x00") + "\x00",
	`{"metadatas":[{"uri":"/a/*","name":"color","values":[{"value":"café","priority":0}],"ttl":null,"baseaddrs":["*.example/films"]}]}`,
}

func TestEverySpellingGivesTheSameEntry(t *testing.T) {
	want := []domains.Update{{URI: "/a/*", Name: "color", Value: "café", Bases: []string{"*.example/films"}}}
	for _, text := range sameEntry {
		if d, err := document.Read([]byte(text), document.Options{}); err != nil || !reflect.DeepEqual(d.Updates, want) || !document.Is([]byte(text)) {
			t.Errorf("%q: %+v (%v)", text, d.Updates, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	refused := map[string]string{
		`<!DOCTYPE m [<!ENTITY e "x">]>` + entry("color", "&e;", ""): "syntax",
		entry("color", "a", "")[:40]:                                 "syntax",
		entry("color", "a", "") + "<metadatas/>":                     "syntax",
		entry("color", "caf\xe9", ""):                                "syntax",
		"":                                                           "syntax",
		`<?xml version="1.0" encoding="nonsense"?><metadatas/>`: "syntax",
		strings.Repeat("<a>", 17):                               "too-deep",
		"<a " + strings.Repeat(`b="" `, 300_000):                "too-complex",
		"<html/>":                                               "missing-member",
		strings.Replace(entry("color", "a", ""), "<value>a</value>", "", 1):                        "missing-member",
		`{"metadatas":[{"uri":"/","name":"n","values":[{"value":null}]}]}`:                         "missing-member",
		`{"metadatas":[{"uri":"/","name":"n","values":[{"value":[]}]}]}`:                           "invalid-value",
		strings.Replace(entry("color", "a", ""), "</set>", "</set><set><value>b</value></set>", 1): "duplicate-key",
		"<agents><agent><username>a</username><readonly>true</readonly></agent></agents>":          "unknown-key",
		"<agents><agent><username>a:b</username></agent></agents>":                                 "invalid-value",
		"<agents><agent><username>a</username><password>x&hunter2;</password></agent></agents>":    "syntax",
	}
	for _, text := range []string{
		strings.Replace(entry("color", "a", ""), "/a/*", "/*/a", 1), strings.Replace(entry("color", "a", ""), "/a/*", "a", 1),
		entry("color", "<b/>", ""), entry("color", "a", "<ttl>-1</ttl>"), entry("color", "a", "<must_enforce>maybe</must_enforce>"),
		entry("color", "a", "<baseaddrs><baseaddr>*.192.0.2.1</baseaddr></baseaddrs>"), entry("color", "a", "<baseaddrs><baseaddr>a.*.example</baseaddr></baseaddrs>"),
		entry("origin_server", "origin", ""), entry("activation_time", "2030-01-01", ""), entry("deactivation_time", "soon", ""), entry("admin_disable", "yes", ""),
		entry("delegate_depth", "1.5", ""), entry("footprint", "fr", ""), entry("footprint", "192.0.2.1/2", ""), entry("http_headers", "A:(", ""),
		entry("http_headers", "Player", ""), entry("protocols", "HTTP HTTPS", ""), entry("ssl_required", "https://a.example/key", ""), entry("ssl_auth_required", "ca", ""),
	} {
		refused[text] = "invalid-value"
	}
	for text, rule := range refused {
		if d, _ := document.Read([]byte(text), document.Options{}); d.Problems.FirstError().Rule != rule || strings.Contains(d.Problems.Error(), "hunter2") {
			t.Errorf("%.200q: %v, want %s", text, d.Problems, rule)
		}
	}
}

func TestReadingStopsAfterManyErrors(t *testing.T) {
	text := strings.Replace(entry("color", "a", ""), "<set>", strings.Repeat("<set/>", 5000)+"<set>", 1)
	if d, _ := document.Read([]byte(text), document.Options{}); d.Problems.Count(jsondoc.Error) != 1000 || d.Problems[len(d.Problems)-1].Rule != "too-complex" {
		t.Errorf("got %d errors", d.Problems.Count(jsondoc.Error))
	}
}

// FuzzRead holds that whatever is read can be written, in both formats, and reads the same again.
func FuzzRead(f *testing.F) {
	for _, text := range sameEntry {
		f.Add([]byte(text))
	}
	f.Add([]byte(entry("http_headers", "A:a{1,2}, B:&lt;", base)))
	f.Add([]byte("<triggers><trigger><domain>d</domain><uri/></trigger></triggers>"))
	f.Fuzz(func(t *testing.T, data []byte) {
		d, err := document.Read(data, document.Options{})
		if err != nil || d.Updates == nil {
			return
		}
		for i := range d.Updates {
			d.Updates[i].MustEnforce, d.Updates[i].TTL = new(true), new(int32(0))
		}
		for _, format := range []document.Format{document.XML, document.JSON} {
			var written bytes.Buffer
			failure := document.WriteMetadata(&written, format, d.Updates)
			if again, err := document.Read(written.Bytes(), document.Options{}); failure != nil || err != nil || !reflect.DeepEqual(again.Updates, d.Updates) {
				t.Fatalf("%s reads as %+v (%v, %v), not %+v", &written, again.Updates, failure, err, d.Updates)
			}
		}
	})
}
