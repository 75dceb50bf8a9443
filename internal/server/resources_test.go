package server_test

import (
	"compress/gzip"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

const resMap = `{"fcimap":[
	{"name":"delivery_protocol","values":["HTTP"],"footprint":[{"type":"IPv4CIDR","values":["192.0.2.0/24"]}]},
	{"name":"delivery_protocol","values":["HTTPS"],"footprint":[{"type":"IPv4CIDR","values":["192.0.2.0/25"]},{"type":"ASN","values":["64496"]}]}]}`

const resMeaning = "HTTP: 192.0.2.0/24; HTTPS: 192.0.2.0/25, AS64496"

var resReadable = []string{"/directory", "/fcimap", "/cdnifci", "/networkmap", "/propmap", "/OC/FCI/advertisement"}

func resStart(t *testing.T, yaml string) *fcitest.Node {
	t.Helper()
	return fcitest.Start(t, "sources: [{file: own.json}]\n"+yaml, map[string]string{"own.json": resMap})
}

func resPost(t *testing.T, url, body string, headers ...string) fcitest.Reply {
	t.Helper()
	if len(headers) == 0 {
		headers = []string{"Content-Type: application/json"}
	}
	return fcitest.Do(t, fcitest.Plain, http.MethodPost, url, body, headers...)
}

func resMeta(t *testing.T, r fcitest.Reply) alto.Meta {
	t.Helper()
	return fcitest.Decode[struct{ Meta alto.Meta }](t, r).Meta
}

func resError(t *testing.T, r fcitest.Reply) alto.Error {
	t.Helper()
	if r.Header.Get("Content-Type") != alto.MediaTypeError || r.Header.Get("Cache-Control") != "no-store" || r.Header.Get("Etag") != "" {
		t.Errorf("%d has the headers %v", r.Status, r.Header)
	}
	return fcitest.Decode[struct{ Meta alto.Error }](t, r).Meta
}

func resLookup(entities string) string {
	return `{"properties":["cdnifci.cdni-capabilities"],"entities":[` + entities + `]}`
}

func TestEveryDirectoryEntryAnswersAsListed(t *testing.T) {
	n := resStart(t, "")
	r := fcitest.Get(t, n.PartnerURL+"/directory")
	d := fcitest.Decode[alto.Directory](t, r)
	if r.Header.Get("Content-Type") != alto.MediaTypeDirectory || d.Resources[d.Meta.DefaultNetworkMap].MediaType != alto.MediaTypeNetworkMap {
		t.Fatal(r)
	}
	for id, want := range map[string]string{
		"fcimap":           "/fcimap application/alto-cdni-fcimap+json ",
		"fcimap-filtered":  "/fcimap/filtered application/alto-cdni-fcimap+json application/alto-cdni-fcimapfilter+json",
		"cdnifci":          "/cdnifci application/alto-cdni+json ",
		"cdnifci-filtered": "/cdnifci/filtered application/alto-cdni+json application/alto-cdnifilter+json",
		"networkmap":       "/networkmap application/alto-networkmap+json ",
		"propmap":          "/propmap application/alto-propmap+json ",
		"propmap-lookup":   "/propmap/lookup application/alto-propmap+json application/alto-propmapparams+json",
	} {
		if e := d.Resources[id]; e.URI+" "+e.MediaType+" "+e.Accepts != want {
			t.Errorf("%s is %+v", id, e)
		}
	}
	idSyntax, tagSyntax := regexp.MustCompile(`^[0-9A-Za-z:@_-]{1,64}$`), regexp.MustCompile(`^[!-~]{1,64}$`)
	for id, e := range d.Resources {
		if !idSyntax.MatchString(id) || slices.ContainsFunc(e.Uses, func(used string) bool { return d.Resources[used].URI == "" }) {
			t.Errorf("%s is misnamed, or uses what is not listed", id)
		}
		switch {
		case e.MediaType == alto.MediaTypeUpdateStream:
			continue
		case e.Accepts == "":
			r = fcitest.Get(t, n.PartnerURL+e.URI, "Accept: "+e.MediaType+",application/alto-error+json")
		default: // The filters ignore the members that they do not know.
			r = resPost(t, n.PartnerURL+e.URI, resLookup(`"asn:as64496"`), "Content-Type: "+e.Accepts, "Accept: "+e.MediaType)
		}
		meta := resMeta(t, r)
		if r.Status != http.StatusOK || r.Header.Get("Content-Type") != e.MediaType || !tagSyntax.MatchString(meta.VTag.Tag) || len(meta.DependentVTags) != len(e.Uses) {
			t.Fatalf("%s: %v", id, r)
		}
		for i, used := range e.Uses {
			if want := resMeta(t, fcitest.Get(t, n.PartnerURL+d.Resources[used].URI)).VTag; meta.DependentVTags[i] != want {
				t.Errorf("%s depends on %v, want %v", id, meta.DependentVTags[i], want)
			}
		}
	}
}

func TestAllThreeDialectsAreServedAtOnce(t *testing.T) {
	n := resStart(t, "")
	for path, member := range map[string]string{"/fcimap": `"fcimap":`, "/cdnifci": `"cdni-advertisement":`, "/OC/FCI/advertisement": `{"capabilities":`} {
		if r := fcitest.Get(t, n.PartnerURL+path); fcitest.Meaning(t, r.Body) != resMeaning || !strings.Contains(r.Body, member) {
			t.Errorf("%s: %s", path, r.Body)
		}
	}
}

func TestFilteredAnswersCarryTheFullTag(t *testing.T) {
	n := resStart(t, "")
	both := `{"cdni-capabilities":[{"capability-type":"FCI.DeliveryProtocol","capability-value":{"delivery-protocols":["http/1.1","https/1.1"]}}]}`
	for _, c := range []struct{ path, label, request, want string }{
		{"/fcimap", "application/alto-cdni-fcimapfilter+json", `{}`, resMeaning},
		{"/fcimap", "application/JSON; charset=utf-8", `{"footprint":[{"type":"IPv4CIDR","values":["192.0.2.128/26"]}]}`, "HTTP: 192.0.2.128/26; HTTPS: AS64496"},
		{"/cdnifci", "application/alto-cdnifilter+json", `{"cdni-capabilities":[]}`, resMeaning},
		{"/cdnifci", "application/cdnifilter+json", both, "HTTP: 192.0.2.0/25, 192.0.2.128/25 and AS64496; HTTPS: 192.0.2.0/25, 192.0.2.128/25 and AS64496"},
	} {
		r := resPost(t, n.PartnerURL+c.path+"/filtered", c.request, "Content-Type: "+c.label)
		if got := fcitest.Meaning(t, r.Body); got != c.want || resMeta(t, r).VTag != resMeta(t, fcitest.Get(t, n.PartnerURL+c.path)).VTag {
			t.Errorf("%s: %s\n%s", c.request, got, r.Body)
		}
	}
}

func TestNoAnswerOutlivesItsVersion(t *testing.T) {
	n := resStart(t, "")
	ask := func() []string {
		return []string{
			resPost(t, n.PartnerURL+"/fcimap/filtered", `{"capabilities":[{"name":"delivery_protocol"}]}`).Body,
			resPost(t, n.PartnerURL+"/cdnifci/filtered", `{"cdni-capabilities":[]}`).Body,
			resPost(t, n.PartnerURL+"/propmap/lookup", resLookup(`"ipv4:0.0.0.0/0"`)).Body,
		}
	}
	etags := map[string]string{}
	for _, path := range resReadable[1:] {
		etags[path] = fcitest.Get(t, n.PartnerURL+path).Header.Get("Etag")
	}
	ask()
	n.Write(t, "own.json", fcitest.HTTPIn("198.51.100.0/24"))
	n.Serves(t, "HTTP: 198.51.100.0/24")
	answers := ask()
	for path, etag := range etags {
		answers = append(answers, fcitest.Get(t, n.PartnerURL+path, "If-None-Match: "+etag).Body)
	}
	for _, answer := range answers {
		if strings.Contains(answer, "192.0.2.") || !strings.Contains(answer, "198.51.100.0/24") {
			t.Errorf("stale: %q", answer)
		}
	}
}

func TestConditionalRequestsAndHEAD(t *testing.T) {
	n := resStart(t, "")
	for _, path := range resReadable {
		url := n.PartnerURL + path
		full, head := fcitest.Get(t, url), fcitest.Do(t, fcitest.Plain, http.MethodHead, url, "")
		etag := full.Header.Get("Etag")
		if !strings.HasPrefix(etag, `"`) || head.Header.Get("Etag") != etag || head.Header.Get("Content-Length") != strconv.Itoa(len(full.Body)) {
			t.Errorf("%s: GET has %v and HEAD %v", path, full.Header, head.Header)
		}
		for condition, want := range map[string]int{
			"If-None-Match: " + etag: 304, "If-None-Match: W/" + etag: 304, `If-None-Match: "other", ` + etag: 304, "If-None-Match: *": 304,
			`If-None-Match: "other"`: 200, "If-Match: " + etag: 200, "If-Match: *": 200, `If-Match: "other"`: 412, "If-Match: W/" + etag: 412,
		} {
			r := fcitest.Get(t, url, condition)
			if r.Status != want || want != 412 && (r.Header.Get("Etag") != etag || r.Header.Get("Vary") != "Accept, Accept-Encoding" || r.Header.Get("Cache-Control") != "no-cache") {
				t.Errorf("%s, %s: %d %v", path, condition, r.Status, r.Header)
			}
		}
	}
}

func TestMaxAgeSetsCacheControl(t *testing.T) {
	if got := fcitest.Get(t, resStart(t, "max-age: 90s").PartnerURL+"/fcimap").Header.Get("Cache-Control"); got != "max-age=90, must-revalidate" {
		t.Error(got)
	}
}

func resDecompress(t *testing.T, r fcitest.Reply) string {
	t.Helper()
	var body io.Reader = strings.NewReader(r.Body)
	var err error
	switch r.Header.Get("Content-Encoding") {
	case "gzip":
		body, err = gzip.NewReader(body)
	case "zstd":
		body, err = zstd.NewReader(body, zstd.WithDecoderConcurrency(1))
	}
	if err != nil {
		t.Fatal(err)
	}
	plain, err := io.ReadAll(body)
	if err != nil {
		t.Fatal(err)
	}
	return string(plain)
}

func TestContentCodings(t *testing.T) {
	n := resStart(t, "")
	for _, path := range resReadable {
		plain, codingOf := fcitest.Get(t, n.PartnerURL+path), map[string]string{}
		for accept, want := range map[string]string{
			"gzip": "gzip", "GZIP, br": "gzip", "zstd": "zstd", "gzip, zstd": "zstd", "zstd;q=0.5, gzip": "gzip", "*, zstd;q=0": "gzip",
			"br": "", "gzip;q=0": "", "identity, gzip; q=0.5": "", "": "",
		} {
			r := fcitest.Get(t, n.PartnerURL+path, "Accept-Encoding: "+accept)
			etag := r.Header.Get("Etag")
			if other, seen := codingOf[etag]; r.Header.Get("Content-Encoding") != want || resDecompress(t, r) != plain.Body || seen && other != want {
				t.Errorf("%s, %s: %v", path, accept, r.Header)
			}
			codingOf[etag] = want
			if again := fcitest.Get(t, n.PartnerURL+path, "Accept-Encoding: "+accept, "If-None-Match: "+etag); again.Status != http.StatusNotModified || again.Header.Get("Etag") != etag {
				t.Errorf("%s, %s, again: %v", path, accept, again)
			}
		}
	}
	r := resPost(t, n.PartnerURL+"/fcimap/filtered", `{"capabilities":[{"name":"delivery_protocol"}]}`, "Content-Type: application/json", "Accept-Encoding: gzip")
	if r.Header.Get("Content-Encoding") != "gzip" || fcitest.Meaning(t, resDecompress(t, r)) != resMeaning {
		t.Errorf("filtered: %v", r.Header)
	}
}

func TestAcceptChoosesTheLabel(t *testing.T) {
	const proper, legacy = "application/alto-cdni-fcimap+json", "application/alto-fcimap+json"
	n := resStart(t, "")
	for accept, want := range map[string]string{
		"": proper, "*/*": proper, "application/*": proper, "application/json": proper, "text/html, */*;q=0.8": proper,
		strings.ToUpper(proper): proper, legacy + "," + proper: proper, "application/json;q=0, */*": proper,
		legacy + ",application/alto-error+json": legacy, proper + ";q=0.2, " + legacy: legacy,
		"text/html": alto.MediaTypeError, "*/*;q=0": alto.MediaTypeError, proper + ";q=0, */*": alto.MediaTypeError, "application/alto-cdni+json": alto.MediaTypeError,
	} {
		for _, r := range []fcitest.Reply{
			fcitest.Get(t, n.PartnerURL+"/fcimap", "Accept: "+accept),
			resPost(t, n.PartnerURL+"/fcimap/filtered", "{}", "Accept: "+accept, "Content-Type: application/json"),
		} {
			if r.Header.Get("Content-Type") != want || (r.Status == http.StatusNotAcceptable) != (want == alto.MediaTypeError) {
				t.Errorf("%q: %d %v", accept, r.Status, r.Header)
			}
		}
	}
}

func TestBadRequestsNameTheirFieldAndValue(t *testing.T) {
	n := resStart(t, "")
	type fault struct {
		code         alto.Code
		field, value string
	}
	syntax := fault{code: alto.CodeSyntax}
	invalid := func(field, value string) fault { return fault{alto.CodeInvalidFieldValue, field, value} }
	cases := map[string]map[string]fault{
		"/fcimap/filtered": {
			``: syntax, `{"capabilities":`: syntax, `[]`: syntax, `{"a":1,"a":2}`: syntax, "{\"a\":\"\xff\"}": syntax,
			`{"a":` + strings.Repeat("[", 65) + strings.Repeat("]", 65) + `}`: syntax,
			`{"capabilities":[{}]}`:         {alto.CodeMissingField, "capabilities/name", ""},
			`{"capabilities":{}}`:           {alto.CodeInvalidFieldType, "capabilities", ""},
			`{"capabilities":[{"name":1}]}`: {alto.CodeInvalidFieldType, "capabilities/name", ""},
			`{"capabilities":[7,8]}`:        invalid("capabilities", "7"),
			`{"capabilities":[{"name":"redirection_mode","values":["ANYCAST"]}]}`: invalid("capabilities/values", "ANYCAST"),
			`{"footprint":[{"type":"IPv4CIDR","values":["192.0.2.0/33"]}]}`:       invalid("footprint/values", "192.0.2.0/33"),
			`{"footprint":[{"type":"ASN","values":[4294967296]}]}`:                invalid("footprint/values", "4294967296"),
		},
		"/cdnifci/filtered": {
			`{"cdni-capabilities":"all"}`:                     {alto.CodeInvalidFieldType, "cdni-capabilities", ""},
			`{"cdni-capabilities":[{"capability-type":"x"}]}`: {alto.CodeMissingField, "cdni-capabilities/capability-value", ""},
		},
		"/propmap/lookup": {
			`{"properties":[]}`:                           {alto.CodeMissingField, "entities", ""},
			`{"entities":["asn:as1"],"properties":["x"]}`: invalid("properties", "x"),
			resLookup(`5`):                                invalid("entities", "5"),
		},
	}
	for _, capability := range []string{
		`{"capability-type":null,"capability-value":{}}`,
		`{"capability-type":"FCI.Metadata","capability-value":null}`,
		`{"capability-type":"FCI.DeliveryProtocol","capability-value":{"acquisition-protocols":["http/1.1"]}}`,
		`{"capability-type":"FCI.RedirectionMode","capability-value":{"redirection-modes":[1]}}`,
		`{"capability-type":"FCI.Logging","capability-value":"all"}`,
		`{"capability-type":"FCI.Telemetry","capability-value":{"sources":[{}]}}`,
	} {
		for _, member := range []string{"cdni-capabilities", "CDNI-Capabilities"} {
			cases["/cdnifci/filtered"][`{"`+member+`":[{"capability-type":"x","capability-value":1},`+capability+`]}`] = invalid("cdni-capabilities", capability)
		}
	}
	for _, entity := range []string{"pid:west", "ipv4:2001:db8::1", "ipv6:192.0.2.1", "ipv4:192.0.2.1/24", "asn:x", "countrycode:us-ny", "subdivisioncode:us", "fr"} {
		cases["/propmap/lookup"][resLookup(`"`+entity+`"`)] = invalid("entities", entity)
	}
	for path, requests := range cases {
		for request, want := range requests {
			r := resPost(t, n.PartnerURL+path, request)
			if e := resError(t, r); r.Status != http.StatusBadRequest || (fault{e.Code, e.Field, e.Value}) != want || e.Message+e.SyntaxError == "" {
				t.Errorf("%s %s: %d %s", path, request, r.Status, r.Body)
			}
		}
	}
}

func TestRefusalsHaveTheirStatus(t *testing.T) {
	n := resStart(t, "limits: {request-body: 1KiB}")
	const asJSON = "Content-Type: application/json"
	for _, c := range []struct {
		method, path, body string
		headers            []string
		status             int
		allow              string
	}{
		{"GET", "/", "", nil, 404, ""},
		{"GET", "/fcimap/other", "", nil, 404, ""},
		{"GET", "/healthz", "", nil, 404, ""},
		{"POST", "/fcimap", "{}", []string{asJSON}, 405, "GET"},
		{"DELETE", "/directory", "", nil, 405, "HEAD"},
		{"GET", "/cdnifci/filtered", "", nil, 405, "POST"},
		{"POST", "/fcimap/filtered", "{}", nil, 415, ""},
		{"POST", "/fcimap/filtered", "{}", []string{"Content-Type: application/alto-cdnifilter+json"}, 415, ""},
		{"POST", "/propmap/lookup", "{}", []string{"Content-Type: text/plain"}, 415, ""},
		{"POST", "/fcimap/filtered", "{}", []string{asJSON, "Content-Encoding: gzip"}, 415, ""},
		{"POST", "/fcimap/filtered", "{}" + strings.Repeat(" ", 1023), []string{asJSON}, 413, ""},
	} {
		r := fcitest.Do(t, fcitest.Plain, c.method, n.PartnerURL+c.path, c.body, c.headers...)
		if r.Status != c.status || resError(t, r).Code == "" || !strings.Contains(r.Header.Get("Allow"), c.allow) {
			t.Errorf("%s %s: %v", c.method, c.path, r)
		}
	}
	for size, want := range map[int]int{1024: http.StatusOK, 1025: http.StatusRequestEntityTooLarge} {
		// A body of unknown length is sent in chunks.
		body := io.MultiReader(strings.NewReader("{}" + strings.Repeat(" ", size-2)))
		r, err := fcitest.Plain.Post(n.PartnerURL+"/fcimap/filtered", "application/json", body)
		if err != nil {
			t.Fatal(err)
		}
		if r.Body.Close(); r.StatusCode != want {
			t.Errorf("%d bytes in chunks: %d", size, r.StatusCode)
		}
	}
}

func TestProbesAnswerOnTheAdminListener(t *testing.T) {
	n := resStart(t, "")
	for _, path := range []string{"/healthz", "/readyz"} {
		if r := fcitest.Get(t, n.AdminURL+path); r.Status != http.StatusOK {
			t.Errorf("%s: %v", path, r)
		}
	}
}

func TestAccessLogIsOffUntilAskedFor(t *testing.T) {
	for yaml, want := range map[string]bool{"": false, "log: {access: true}": true} {
		n := resStart(t, yaml)
		fcitest.Get(t, n.PartnerURL+"/fcimap", "Accept: text/html")
		if n.Stop(); strings.Contains(n.Log.String(), "route=/fcimap status=406") != want {
			t.Errorf("%q logs %s", yaml, n.Log)
		}
	}
}
