package metadata_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/metadata"
)

func TestEveryObjectCanBeALink(t *testing.T) {
	x := open(t, metadata.Options{}, `{"hosts":[`+link("host")+`]}`,
		"host", `{"host":"video.example","host-metadata":`+link("top")+`}`,
		"top", level(link("whole")+`,{"href":"bare","type":"MI.SourceMetadata"}`, link("match")),
		"whole", generic("x.a", link("opaque")), "opaque", `{"any":"thing"}`,
		"bare", `{"sources":[`+link("source")+`]}`, "source", `{"endpoints":["o.example"],"protocol":"http/1.1"}`,
		"match", `{"path-pattern":`+link("pattern")+`,"path-metadata":`+link("inner")+`}`, "pattern", `{"pattern":"/f*"}`,
		"inner", level(generic("MI.LocationACL", `{"HREF":"acl"}`)), "acl", `{"locations":[`+link("rule")+`]}`,
		"rule", `{"action":"allow","footprints":[`+link("place")+`]}`, "place", `{"footprint-type":"countrycode","footprint-value":["fr"]}`)
	for country, want := range map[string]string{"fr": "[HTTPS x.a MI.SourceMetadata from HTTP MI.LocationACL]", "de": "MI.LocationACL: no rule allows"} {
		if got := outcome(t, x, metadata.Request{URL: film.URL, Client: footprint.Client{Country: country}}); got != want {
			t.Errorf("%s = %s", country, got)
		}
	}
}

func TestCyclesAndRunawayTreesGetAClearError(t *testing.T) {
	chain := func(length int, paths func(next string) []string) *metadata.Index {
		var files []string
		for i := range length {
			files = append(files, fmt.Sprint(i), level("", paths(link(fmt.Sprint(i+1)))...))
		}
		return open(t, metadata.Options{}, site(link("0")), append(files, fmt.Sprint(length), level(""))...)
	}
	cycle := open(t, metadata.Options{}, site(level("", path("*", link("a")))), "a", level("", path("*", link("b"))), "b", level("", path("*", link("a"))))
	deep := chain(40, func(next string) []string { return []string{path("*", next)} })
	for want, x := range map[string]*metadata.Index{`b:1:\d+: error: the links form a cycle: \S+a → \S+b → \S+a \[link-cycle\]`: cycle, "more than 32 deep": deep} {
		_, err := x.Validate(t.Context())
		for _, got := range []string{fmt.Sprint(err), outcome(t, x, film), outcome(t, x, metadata.Request{URL: "video.example"})} {
			if !regexp.MustCompile(want).MatchString(got) {
				t.Errorf("got %s, want %s", got, want)
			}
		}
	}
	doubling := chain(30, func(next string) []string { return []string{path("/x", next), path("*", next)} })
	if _, err := doubling.Validate(t.Context()); err != nil || outcome(t, doubling, film) != "[HTTPS]" {
		t.Errorf("a billion paths fail for one URL: %v", err)
	}
	if got := outcome(t, doubling, metadata.Request{URL: "video.example"}); !strings.Contains(got, "too many paths") {
		t.Errorf("a billion paths for a host: %s", got)
	}
}

// An origin serves one body with given headers, and notes each request.
type origin struct {
	*httptest.Server
	mu       sync.Mutex
	status   int
	requests []string
}

func newOrigin(t *testing.T, body string, headers ...string) *origin {
	o := &origin{status: http.StatusOK}
	o.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		o.mu.Lock()
		defer o.mu.Unlock()
		o.requests = append(o.requests, r.Header.Get("Authorization")+r.Header.Get("If-None-Match"))
		if !strings.HasPrefix(r.Header.Get("Accept"), "application/cdni; ptype=MI.Host") {
			t.Errorf("Accept is %q", r.Header.Get("Accept"))
		}
		w.Header().Set("ETag", `"1"`)
		for _, header := range headers {
			name, value, _ := strings.Cut(header, ": ")
			w.Header().Set(name, value)
		}
		switch {
		case w.Header().Get("Location") != "":
			w.WriteHeader(http.StatusFound)
		case o.status == http.StatusOK && r.Header.Get("If-None-Match") != "":
			w.WriteHeader(http.StatusNotModified)
		default:
			w.WriteHeader(o.status)
			_, _ = io.WriteString(w, body)
		}
	}))
	t.Cleanup(o.Close)
	return o
}

func (o *origin) seen() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return fmt.Sprintf("%q", o.requests)
}

func TestStaleMetadataIsNeverUsed(t *testing.T) {
	for headers, fresh := range map[string]bool{
		"Cache-Control: max-age=600": true, "Expires: Fri, 01 Jan 2100 00:00:00 GMT": true,
		"X: y": false, "Cache-Control: max-age=600, no-cache": false, "Cache-Control: max-age=600|Age: 600": false, "Expires: 0": false,
		"Cache-Control: max-age=0, max-age=600": false, "Cache-Control: max-age=0, s-maxage=600": false, "Cache-Control: max-age=600|Vary: *": false,
		"Cache-Control: max-age=600|Age: 600, 0": false, "Cache-Control: max-age=600|Date: Mon, 01 Jan 2001 00:00:00 GMT": false,
		"Date: Mon, 01 Jan 2001 00:00:00 GMT|Expires: Tue, 02 Jan 2001 00:00:00 GMT": false,
	} {
		o := newOrigin(t, site(level("")), strings.Split(headers, "|")...)
		x := openAt(t, o.URL+"?key=secret", metadata.Options{})
		got := outcome(t, x, film) + outcome(t, x, film)
		o.mu.Lock()
		o.status = http.StatusInternalServerError
		o.mu.Unlock()
		last := outcome(t, x, film)
		if want := map[bool]string{true: `[""]`, false: `["" "\"1\"" "\"1\""]`}[fresh]; got != "[HTTPS][HTTPS]" || (last == "[HTTPS]") != fresh || o.seen() != want || strings.Contains(last, "secret") {
			t.Errorf("%s: %s then %s, after the requests %s", headers, got, last, o.seen())
		}
	}
}

func TestOnlyTheDocumentItselfIsReused(t *testing.T) {
	send := func(w http.ResponseWriter, r *http.Request, body, tag, caching string) {
		w.Header().Set("Cache-Control", caching)
		if w.Header().Set("ETag", tag); r.Header.Get("If-None-Match") != "" {
			w.WriteHeader(http.StatusNotModified)
		} else {
			_, _ = io.WriteString(w, site(level(body)))
		}
	}
	var changed atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, tag, place := "", `"1"`, "/open"
		if changed.Load() {
			body, tag, place = closed, `"2"`, "/closed"
		}
		switch p := r.URL.Path; {
		case p == "/redirect-moves", p == "/redirect-appears" && changed.Load():
			http.Redirect(w, r, place, http.StatusFound)
		case p == "/redirect-appears":
			send(w, r, body, `"1"`, "no-cache")
		case p == "/tag-changes":
			send(w, r, body, tag, "no-cache")
		case p == "/no-store":
			send(w, r, body, `"1"`, "no-store")
		default:
			send(w, r, body, `"1"`, "max-age=600")
		}
	}))
	defer server.Close()
	for _, name := range []string{"/redirect-moves", "/redirect-appears", "/tag-changes", "/no-store"} {
		changed.Store(false)
		x := openAt(t, server.URL+name, metadata.Options{})
		before := outcome(t, x, film)
		if changed.Store(true); before != "[HTTPS]" || outcome(t, x, film) != denied {
			t.Errorf("%s: %s, then %s", name, before, outcome(t, x, film))
		}
	}
}

func TestABrokenFileIsNotServedUnlessSomeoneIsTold(t *testing.T) {
	dir := t.TempDir()
	x := openAt(t, filepath.Join(dir, "index"), metadata.Options{})
	for _, step := range [][2]string{{site(level("")), "[HTTPS]"}, {"{", "cannot be used"}, {"{", "cannot be used"}, {site(level(closed)), denied}} {
		if write(t, dir, map[string]string{"index": step[0]}); !strings.Contains(outcome(t, x, film), step[1]) {
			t.Errorf("after %s: %s", step[0], outcome(t, x, film))
		}
	}
	if err := os.Remove(filepath.Join(dir, "index")); err != nil || !strings.Contains(outcome(t, x, film), "cannot be used") {
		t.Errorf("once it is gone: %s (%v)", outcome(t, x, film), err)
	}
}

func TestRunningOutOfTimeDoesNotBlameAFile(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for range 20 {
		if _, err := open(t, metadata.Options{}, site(link("a")), "a", level("")).Validate(ctx); err != nil {
			t.Fatal(err)
		}
	}
}

func TestLinksStayWithinTrustedOrigins(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, map[string]string{"local": level("")})
	other := newOrigin(t, level(""), "Content-Type: application/cdni; ptype=MI.HostMetadata")
	wrongType := newOrigin(t, level(""), "Content-Type: application/cdni; ptype=MI.PathMetadata")
	for want, home := range map[string]*origin{
		"foreign-link":              newOrigin(t, site(link(other.URL))),
		"nor a configured one":      newOrigin(t, "", "Location: "+other.URL),
		"invalid-link":              newOrigin(t, site(link("file://"+filepath.Join(dir, "local")))),
		`"metadata" is missing`:     newOrigin(t, site(link(filepath.Join(dir, "local")))), // It is a path on the server.
		`type is "MI.PathMetadata"`: newOrigin(t, site(link(wrongType.URL))),
	} {
		if got := outcome(t, openAt(t, home.URL, metadata.Options{Origins: []string{wrongType.URL}}), film); !strings.Contains(got, want) || other.seen() != "[]" {
			t.Errorf("got %s, want %s; the other origin saw %s", got, want, other.seen())
		}
	}
	home := newOrigin(t, site(link(other.URL)))
	if got := outcome(t, openAt(t, home.URL, metadata.Options{Token: "t", Origins: []string{other.URL}}), film); got != "[HTTPS]" || home.seen() != `["Bearer t"]` || other.seen() != `[""]` {
		t.Errorf("%s; home saw %s, the other %s", got, home.seen(), other.seen())
	}
}

func TestPublishedObjectsFollowTheFiles(t *testing.T) {
	dir, stale := t.TempDir(), 0
	write(t, dir, map[string]string{"index": site(link("a")), "a": level("", path("*", link("b"))), "b": level(generic("x.one", "1"))})
	x := openAt(t, filepath.Join(dir, "index"), metadata.Options{Stale: func(error) { stale++ }})
	id := ""
	for range 2 {
		d, _ := x.Publish(t.Context(), "https://h/m", id)
		id = regexp.MustCompile(`"https://h/m/(\w+)"`).FindStringSubmatch(string(d.Body))[1]
	}
	restarted := openAt(t, filepath.Join(dir, "index"), metadata.Options{})
	if d, err := restarted.Publish(t.Context(), "", id); d.ContentType != "application/cdni; ptype=MI.PathMetadata" {
		t.Errorf("after a restart: %q, %v", d.ContentType, err)
	}
	for _, step := range [][2]string{{level(generic("x.one", "1")), "x.one"}, {level(generic("x.two", "1")), "x.two"}, {"{", "x.two"}} {
		write(t, dir, map[string]string{"b": step[0]})
		if d, err := x.Publish(t.Context(), "", id); !strings.Contains(string(d.Body), step[1]) {
			t.Errorf("after %s: %s, %v", step[0], d.Body, err)
		}
	}
	write(t, dir, map[string]string{"a": level("")})
	if _, err := x.Publish(t.Context(), "", id); !errors.Is(err, metadata.ErrNotFound) || stale != 1 {
		t.Errorf("once unlinked: %v; %d reports of a broken file", err, stale)
	}
}

func TestAllOfTheMetadataMustBeAtHand(t *testing.T) {
	absent := link("absent")
	for _, inner := range []string{
		level(guarded([2]string{"http/1.1", ""}, [2]string{"http/1.1", absent})),
		level(generic("MI.Auth", method("x.A", absent))),
		level(generic("MI.Auth", method("x.A", `{"key":`+absent+`}`))),
		level(generic("MI.DeliveryAuthorization", authorizedBy(absent), flag("mandatory-to-enforce", false))),
		level(generic("MI.ProtocolACL", `{"protocol-acl":[{"action":"allow","protocols":["http/1.1","https/1.1"]},`+absent+`]}`)),
		level(generic("x.Thing", `{"parts":[`+link("part")+`]}`)),
		level(`{"type":"x.Thing","href":"part"}`),
		level("", `{"path-pattern":`+absent+`,"path-metadata":`+level("")+`}`),
	} {
		for _, url := range []string{film.URL, "video.example"} {
			x := open(t, metadata.Options{}, site(inner), "part", `{"more":`+absent+`}`)
			if got := outcome(t, x, metadata.Request{URL: url}); !strings.Contains(got, "broken-link") {
				t.Errorf("%s for %s: %s", inner, url, got)
			}
		}
	}
}

func TestLinksInsideUnknownTypesArePublished(t *testing.T) {
	x := open(t, metadata.Options{}, only("x.Thing", `{"parts":[`+link("part")+`]}`), "part", `{"size":1}`)
	index, _ := x.Publish(t.Context(), "https://h/m", "")
	_, id, _ := strings.Cut(string(index.Body), `"href":"https://h/m/`)
	id, _, _ = strings.Cut(id, `"`)
	if d, err := x.Publish(t.Context(), "https://h/m", id); string(d.Body) != `{"size":1}`+"\n" || d.ContentType != "application/cdni" {
		t.Errorf("%s leads to %s as %q (%v)", index.Body, d.Body, d.ContentType, err)
	}
}

func TestIDsTellNothingOfWhereTheTreeIsOrHowItIsReached(t *testing.T) {
	body := func(x *metadata.Index) string {
		d, err := x.Publish(t.Context(), "", "")
		if err != nil {
			t.Fatal(err)
		}
		return string(d.Body)
	}
	if a, b := body(open(t, metadata.Options{}, site(link("a")))), body(open(t, metadata.Options{}, site(link("a")))); a != b {
		t.Errorf("two folders give %s and %s", a, b)
	}
	o := newOrigin(t, site(link("a")))
	if a, b := body(openAt(t, o.URL, metadata.Options{})), body(openAt(t, strings.Replace(o.URL, "//", "//user:password@", 1), metadata.Options{})); a != b {
		t.Errorf("a password changes %s to %s", a, b)
	}
}

func TestAnOriginHasNoPath(t *testing.T) {
	for origin, valid := range map[string]bool{"https://cdn.example": true, "https://cdn.example/": true, "https://cdn.example/tenant/": false} {
		if _, err := metadata.Open("index", metadata.Options{Origins: []string{origin}}); (err == nil) != valid {
			t.Errorf("%s: %v", origin, err)
		}
	}
}
