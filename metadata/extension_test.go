package metadata_test

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/metadata"
)

const (
	fallback    = "MI.FallbackTarget"
	signing     = "MI.UriSigning"
	acme        = "MI.ACMEDelegationMethod"
	credentials = "MI.DelegatedCredentials"

	acmeURL = `"acme-delegation":"https://acme.example/d/7"`
	window  = `"time-window":{"start":100,"end":900}`

	// TLS structures, with a letter for the certificate, the public key and the signature.
	certificate         = "\x00\x00\x01C"
	credentialExtension = "\x00\x22\x00\x0f" + "\x00\x00\x0e\x10\x04\x03\x00\x00\x01K\x04\x03\x00\x01S"
	certificateEntry    = certificate + "\x00\x13" + credentialExtension
)

func base64URL(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }

func credential(entry string) string {
	return `"delegated-credential":"` + base64.StdEncoding.EncodeToString([]byte(entry)) + `"`
}

func credentialList(members string) string { return `{"delegated-credentials":[{` + members + `}]}` }

func withKey(key string) string {
	return credentialList(credential(certificateEntry) + `,"private-key":"` + key + `"`)
}

var (
	jweHeader = base64URL(`{"alg":"ECDH-ES","enc":"A128GCM"}`)
	citation  = regexp.MustCompile(`^RFC \d+ §[\d.]+$`)
)

// Each has the places of its warnings, below the value. The value itself is ".".
var extensionCases = []struct{ typ, value, places string }{
	{fallback, `{"host":"back.example"}`, ""},
	{fallback, `{"host":"[2001:db8::1]:8443","scheme":"https","x-note":1}`, ""},
	{fallback, `{"host":"video.example:8080","scheme":""}`, ""},
	{fallback, `{}`, "."},
	{fallback, `"back.example"`, "."},
	{fallback, `{"Host":"back.example"}`, ". /Host"},
	{fallback, `{"host":"https://back.example","scheme":"ftp"}`, "/host /scheme"},
	{fallback, `{"host":" back.example","scheme":null}`, "/host /scheme"},
	{fallback, `{"host":7}`, "/host"},
	{fallback, `{"host":"Video.example"}`, "/host"},
	{fallback, `{"host":"video.example:443","scheme":"https"}`, "/host"},
	{fallback, generic(fallback, `{"host":"back.example"}`), "."},

	{signing, `{}`, ""},
	{signing, `{"enforce":false,"issuers":["studio"],"package-attribute":"sig","jwt-header":{"alg":"ES384"}}`, ""},
	{signing, `{"issuers":[],"jwt-header":"` + base64URL(`{"alg":"ES384"}`) + `"}`, ""},
	{signing, `[]`, "."},
	{signing, `{"enforce":"no","issuers":"studio","package-attribute":1,"jwt-header":[]}`, "/enforce /issuers /package-attribute /jwt-header"},
	{signing, `{"issuers":["a",2],"package-attribute":"a=b"}`, "/issuers/1 /package-attribute"},
	{signing, `{"issuer":["a"],"package-attribute":""}`, "/issuer /package-attribute"},
	{signing, `{"jwt-header":"{}"}`, "/jwt-header"},
	{signing, `{"jwt-header":{"kid":"a"}}`, "/jwt-header"},
	{signing, `{"jwt-header":"` + base64URL(`{"alg":"none"}`) + `"}`, "/jwt-header"},
	{signing, generic(signing, `{}`), "."},

	{acme, `{` + acmeURL + `,` + window + `}`, ""},
	{acme, `{` + acmeURL + `,` + window + `,"lifetime":60,"lifetime-adjust":0}`, ""},
	{acme, `{}`, ". ."},
	{acme, `{"acme-delegation":"http://acme.example/d","time-window":[]}`, "/acme-delegation /time-window"},
	{acme, `{"acme-delegation":"https:///d","time-window":{"start":1}}`, "/acme-delegation /time-window"},
	{acme, `{` + acmeURL + `,"time-window":{"start":"1","end":2.5}}`, "/time-window/start /time-window/end"},
	{acme, `{` + acmeURL + `,"time-window":{"start":2,"end":1}}`, "/time-window/end"},
	{acme, `{` + acmeURL + `,` + window + `,"lifetime":0,"lifetime-adjust":-1}`, "/lifetime /lifetime-adjust"},
	{acme, `{` + acmeURL + `,` + window + `,"lifetime-adjust":5}`, "/lifetime-adjust"},

	{credentials, `{"delegated-credentials":[]}`, ""},
	{credentials, credentialList(credential(certificateEntry)), ""},
	{credentials, credentialList(credential(certificate + "\x00\x17\x00\x05\x00\x00" + credentialExtension)), ""},
	{credentials, withKey(jweHeader + "..aXY.Ym9keQ.dGFn"), ""},
	{credentials, `{}`, "."},
	{credentials, `{"delegated-credentials":{}}`, "/delegated-credentials"},
	{credentials, `{"delegated-credentials":["a",{}]}`, "/delegated-credentials/0 /delegated-credentials/1"},
	{credentials, credentialList(`"delegated-credential":"a_b"`), inCredential},
	{credentials, strings.Replace(credentialList(credential(certificateEntry)), "AAAB", `AAAB\n`, 1), inCredential},
	{credentials, credentialList(credential("")), inCredential},
	{credentials, credentialList(credential(certificate + "\x00\x00")), inCredential},
	{credentials, credentialList(credential(certificateEntry[:20])), inCredential},
	{credentials, credentialList(credential(certificateEntry + "x")), inCredential},
	{credentials, credentialList(credential(certificate + "\x00\x05\x00\x22\x00\x01x")), inCredential},
	{credentials, withKey("Ym9keQ"), inKey},
	{credentials, withKey(jweHeader + "..aXY..dGFn"), inKey},
	{credentials, withKey(jweHeader + "..aXY.Ym9keQ==.dGFn"), inKey},
	{credentials, withKey(base64URL(`{"alg":"ECDH-ES"}`) + "..aXY.Ym9keQ.dGFn"), inKey},
}

const (
	inCredential = "/delegated-credentials/0/delegated-credential"
	inKey        = "/delegated-credentials/0/private-key"
)

// warnings validates a tree that must have no error.
func warnings(t *testing.T, x *metadata.Index) capabilities.Problems {
	t.Helper()
	problems, err := x.Validate(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return problems
}

func TestBadExtensionValuesAreWarnings(t *testing.T) {
	for _, c := range extensionCases {
		var places []string
		for _, p := range warnings(t, open(t, metadata.Options{}, only(c.typ, c.value))) {
			if p.Rule != "nonconforming-value" || !citation.MatchString(p.Section) {
				t.Errorf("%s: %s", c.value, p)
			}
			_, place, _ := strings.Cut(p.Pointer, "/generic-metadata-value")
			places = append(places, max(place, "."))
		}
		if got := strings.Join(places, " "); got != c.places {
			t.Errorf("%s: warnings at %q, want %q", c.value, got, c.places)
		}
	}
}

func TestExtensionsAreNeededAndPublishedAsWritten(t *testing.T) {
	for _, c := range extensionCases {
		for _, typ := range []string{c.typ, strings.ToLower(c.typ)} {
			text := only(typ, c.value)
			x := open(t, metadata.Options{}, text)
			if got := outcome(t, x, film); got != "[HTTPS "+typ+"]" {
				t.Errorf("%s = %s", text, got)
			}
			if d, err := x.Publish(t.Context(), "", ""); string(d.Body) != text+"\n" {
				t.Errorf("%s is published as %s (%v)", text, d.Body, err)
			}
			var instance any
			if err := json.Unmarshal([]byte(text), &instance); err != nil {
				t.Fatal(err)
			}
			if err := jsondoc.Schema("metadata").Validate(instance); err != nil {
				t.Errorf("%s: the schema says %v", text, err)
			}
		}
	}
}

func TestExtensionsAreCheckedWhereverTheyStand(t *testing.T) {
	const bad, warned = `{"enforce":1}`, "nonconforming-value"
	linkedWindow := generic(acme, `{`+acmeURL+`,"time-window":`+link("other")+`}`)
	for _, c := range []struct{ objects, other, rules string }{
		{generic("MI.URISigning", bad), "", warned},
		{generic("MI.UriSignin", bad), "", "unknown-metadata"},
		{generic(signing, link("other")), bad, warned},
		{link("other"), generic(signing, bad), warned},
		{`{"href":"other","type":"MI.UriSigning"}`, bad, warned},
		{generic("MI.Auth", method(signing, bad)), "", warned},
		{generic("MI.Auth", method(signing, generic(signing, bad))), "", warned},
		{generic("MI.DeliveryAuthorization", authorizedBy(method(signing, link("other")))), bad, warned},
		{generic(signing, `{"jwt-header":`+link("other")+`}`), `{}`, warned},
		{generic(credentials, `{"delegated-credentials":[`+link("other")+`]}`), `{}`, warned},
		{linkedWindow, `{"start":1,"end":2}`, ""},
		{linkedWindow, `{"start":2,"end":1}`, warned},
		{generic("x.A", `[`+link("other")+`]`) + "," + linkedWindow, `{"start":2,"end":1}`, warned},
	} {
		if got := rules(warnings(t, open(t, metadata.Options{}, site(level(c.objects)), "other", c.other))); got != c.rules {
			t.Errorf("%s: %q, want %q", c.objects, got, c.rules)
		}
	}
}

func TestKnowingAnExtensionAllowsNoMore(t *testing.T) {
	transit := metadata.Options{Transit: func(string) bool { return true }}
	for _, c := range [][2]string{
		{generic("MI.Auth", method(signing, `{"enforce":false}`)), "[HTTPS MI.Auth MI.UriSigning]"},
		{generic(signing, `{}`, flag("safe-to-redistribute", false)), "incomprehensible, so no dCDN may serve"},
		{generic(signing, `{"x-keys":`+link("absent")+`}`), "the metadata cannot be used"},
		{generic(acme, `{"time-window":`+link("absent")+`}`), "the metadata cannot be used"},
	} {
		if got := outcome(t, open(t, transit, site(level(c[0]))), film); !strings.Contains(got, c[1]) {
			t.Errorf("%s = %s, want %s", c[0], got, c[1])
		}
	}
}

func TestACheckedLinkKeepsItsPublishedAddress(t *testing.T) {
	published := func(typ string) string {
		x := open(t, metadata.Options{}, only(typ, `{"time-window":`+link("other")+`}`), "other", `{"start":"1"}`)
		index, err := x.Publish(t.Context(), "", "")
		if err != nil {
			t.Fatal(err)
		}
		id := regexp.MustCompile(`[0-9a-f]{32}`).FindString(string(index.Body))
		d, err := x.Publish(t.Context(), "", id)
		if err != nil {
			t.Fatal(err)
		}
		return id + " " + d.ContentType + " " + string(d.Body)
	}
	if got, want := published(acme), published("x.Unknown"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestTheDelegationURLIsNotFetched(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/" {
			t.Errorf("%s was fetched", r.URL)
		}
		_, _ = w.Write([]byte(only(acme, `{"acme-delegation":"http://`+r.Host+`/d",`+window+`}`)))
	}))
	defer server.Close()
	x := openAt(t, server.URL+"/", metadata.Options{})
	warnings(t, x)
	outcome(t, x, film)
}

func TestReportsShowNoKeyOrCredential(t *testing.T) {
	const secret = "HUSHHUSHHUSH"
	for _, text := range []string{
		only(credentials, withKey(secret)),
		only(credentials, credentialList(`"delegated-credential":"`+secret+`"`)),
		only(credentials, `"`+secret+`"`),
		only(credentials, `["`+secret+`",]`),
		only(credentials, credentialList(`"private-key":"`+secret+`","a":`+link("absent"))),
		only(credentials, credentialList(`"private-key":"`+secret+`" "a"`)),
		only(credentials, credentialList(`"private-key":`+secret)),
		only(credentials, link("bare")),
		only(acme, `{"acme-delegation":"http://u:`+secret+`@acme.example"}`),
		site(level(`{"generic-metadata-value":{"private-key":"` + secret + `"},"generic-metadata-type":"MI.DelegatedCredential"}`)),
	} {
		problems, _ := open(t, metadata.Options{}, text, "bare", `["`+secret+`",]`).Validate(t.Context())
		if len(problems) == 0 {
			t.Errorf("%s has no problem", text)
		}
		for _, p := range problems {
			if shown := p.Report() + jsondoc.Offender(p); strings.Contains(shown, "HUSH") {
				t.Errorf("the secret is in %s", shown)
			}
		}
	}
}
