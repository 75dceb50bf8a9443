package alto_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

const best, lesser = "application/alto-best+json", "application/alto-lesser+json"

var client = alto.Client{MediaTypes: []string{best, lesser}}

type routes map[string]http.HandlerFunc

// A site serves routes that a test can change, and notes each request.
type site struct {
	*httptest.Server
	mu       sync.Mutex
	routes   routes
	requests []*http.Request
}

func newSite(t *testing.T, r routes) *site {
	s := unstartedSite(t, r)
	s.Start()
	return s
}

func unstartedSite(t *testing.T, r routes) *site {
	s := &site{routes: r}
	s.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		handler := s.routes[r.URL.Path]
		s.requests = append(s.requests, r)
		s.mu.Unlock()
		if handler == nil {
			handler = http.NotFound
		}
		handler(w, r)
	}))
	t.Cleanup(s.Close)
	return s
}

func (s *site) set(path string, h http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.routes[path] = h
}

func (s *site) seen(path string) (requests []*http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.requests {
		if r.URL.Path == path {
			requests = append(requests, r)
		}
	}
	return requests
}

// document serves body with headers written as "Name: value", and honours its ETag.
func document(mediaType, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", mediaType)
		for _, header := range headers {
			name, value, _ := strings.Cut(header, ": ")
			w.Header().Set(name, value)
		}
		if etag := w.Header().Get("ETag"); etag != "" && etag == r.Header.Get("If-None-Match") {
			w.WriteHeader(http.StatusNotModified)
			return
		}
		_, _ = io.WriteString(w, body)
	}
}

func refusal(status int, mediaType, body string, headers ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		document(mediaType, "", headers...)(headersOnly{w}, r)
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

type headersOnly struct{ http.ResponseWriter }

func (headersOnly) Write(p []byte) (int, error) { return len(p), nil }

func redirect(to string) http.HandlerFunc { return refusal(http.StatusFound, "", "", "Location: "+to) }

func entry(id, uri, mediaType string, more ...string) string {
	return fmt.Sprintf(`%q:{%s}`, id, strings.Join(append(more, fmt.Sprintf(`"uri":%q,"media-type":%q`, uri, mediaType)), ","))
}

func listing(entries ...string) string { return `{"resources":{` + strings.Join(entries, ",") + `}}` }

func directory(entries ...string) http.HandlerFunc {
	return document(alto.MediaTypeDirectory, listing(entries...))
}

func TestDiscovery(t *testing.T) {
	wanted := entry("m", "/x/map", best)
	for name, r := range map[string]routes{
		"direct":          {"/x/": document("text/plain", "{}")},
		"relative URI":    {"/x/": directory(entry("m", "map", best))},
		"after redirect":  {"/x/": redirect("/x/y/z"), "/x/y/z": directory(entry("m", "../map", best))},
		"best type":       {"/x/": directory(entry("a", "/other", lesser), wanted)},
		"not the filter":  {"/x/": directory(entry("a", "/other", best, `"accepts":"application/json"`), wanted)},
		"type spelling":   {"/x/": directory(entry("m", "map", "Application/ALTO-best+json; charset=utf-8"))},
		"odd neighbours":  {"/x/": directory(`"a":7`, entry("b", "%", best), entry("c", "/c", "a/b", `"capabilities":{"mappings":[1]}`), wanted)},
		"static file":     {"/x/": document("text/plain", "\ufeff// ours\n"+listing(wanted))},
		"one dead branch": {"/x/": directory(entry("a", "/gone", alto.MediaTypeDirectory), entry("b", "/b", alto.MediaTypeDirectory)), "/b": directory(wanted)},
		"nested and cyclic": {
			"/x/":   directory(entry("self", "/x/", alto.MediaTypeDirectory), entry("d", "a/", alto.MediaTypeDirectory)),
			"/x/a/": directory(entry("up", "..", alto.MediaTypeDirectory), entry("m", "../map", best)),
		},
	} {
		r["/x/map"] = document("application/octet-stream", "{}")
		got, err := client.Get(t.Context(), newSite(t, r).URL+"/x/")
		if err != nil || string(got.Body) != "{}" || name != "direct" && got.MediaType != best {
			t.Errorf("%s: got %s %q, %v", name, got.MediaType, got.Body, err)
		}
	}
}

func TestFailuresSayWhyAndKeepSecrets(t *testing.T) {
	endless := func(w http.ResponseWriter, r *http.Request) {
		directory(entry("d", "?n=1"+r.URL.Query().Get("n"), alto.MediaTypeDirectory))(w, r)
	}
	for want, h := range map[string]http.HandlerFunc{
		"lists none":         endless,
		"directory:1":        document(alto.MediaTypeDirectory, "{"),
		"404":                directory(entry("m", "gone?key=s3cret", best)),
		"too many redirects": redirect("/?key=s3cret"),
		"invalid URL":        redirect("/%zz?key=s3cret"),
		"E_SYNTAX: no":       refusal(http.StatusBadRequest, alto.MediaTypeError, `{"meta":{"code":"E_SYNTAX","syntax-error":"no"}}`),
		"304":                refusal(http.StatusNotModified, "", ""),
		"coding":             document(best, "{}", "Content-Encoding: br"),
		"unexpected EOF":     document(best, "{}", "Content-Length: 99"),
	} {
		location := strings.Replace(newSite(t, routes{"/": h}).URL, "://", "://s3cret:s3cret@", 1) + "/?key=s3cret"
		if _, err := client.Get(t.Context(), location); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for _, location := range []string{"me:s3cret@127.0.0.1", "http:me:s3cret@127.0.0.1", "ftp://me:s3cret@127.0.0.1", "http://me:s3cret/x@127.0.0.1", "http:///s3cret"} {
		if _, err := client.Get(t.Context(), location); err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s: %v", location, err)
		}
	}
}

func TestTimeoutCoversHeadersAndBody(t *testing.T) {
	impatient := alto.Client{Timeout: 30 * time.Millisecond}
	s := newSite(t, routes{"/head": func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }, "/body": func(w http.ResponseWriter, r *http.Request) {
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	}})
	for _, path := range []string{"/head", "/body"} {
		if _, err := impatient.Get(t.Context(), s.URL+path); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestCompressionAndSizeLimit(t *testing.T) {
	body := "{" + strings.Repeat(" ", 9998) + "}"
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = io.WriteString(w, body)
	_ = w.Close()
	encoder, _ := zstd.NewWriter(nil)
	zstded := string(encoder.EncodeAll([]byte(body), nil))
	for name, h := range map[string]http.HandlerFunc{
		"plain":     document(best, body),
		"gzip":      document(best, zipped.String(), "Content-Encoding: GZIP"),
		"zstd":      document(best, zstded, "Content-Encoding: zstd"),
		"gzip file": document("application/gzip", zipped.String()),
		"zstd file": document("application/octet-stream", zstded),
	} {
		url := newSite(t, routes{"/": h}).URL
		if got, err := (alto.Client{MaxBytes: 10000}).Get(t.Context(), url); err != nil || string(got.Body) != body {
			t.Errorf("%s at the limit: %v", name, err)
		}
		if _, err := (alto.Client{MaxBytes: 9999}).Get(t.Context(), url); err == nil {
			t.Errorf("%s beyond the limit was read", name)
		}
	}
}

func TestPIDsResolveThroughTheDirectorysNetworkMap(t *testing.T) {
	const advertisement = `{"meta":{"vtag":{"resource-id":"m","tag":"1"},"dependent-vtags":[{"resource-id":"net","tag":"n1"}]},
		"cdni-advertisement":{"capabilities-with-footprints":[{"capability-type":"FCI.DeliveryProtocol",
		"capability-value":{"delivery-protocols":["http/1.1"]},"footprints":[{"footprint-type":"altopid","footprint-value":["south"]}]}]}}`
	for tag, want := range map[string]string{"n1": "192.0.2.0/24", "n2": "network-map-version"} {
		s := newSite(t, routes{
			"/":    directory(entry("a", "a", alto.MediaTypeNetworkMap), entry("m", "m", capabilities.CDNI.MediaType(), `"uses":["net"]`), entry("net", "net", alto.MediaTypeNetworkMap)),
			"/m":   document(capabilities.CDNI.MediaType(), advertisement),
			"/net": document(alto.MediaTypeNetworkMap, `{"meta":{"vtag":{"resource-id":"net","tag":"`+tag+`"}},"network-map":{"south":{"ipv4":["192.0.2.0/24"]}}}`),
		})
		r, err := alto.Client{MediaTypes: capabilities.MediaTypes()}.Get(t.Context(), s.URL)
		if err != nil {
			t.Fatal(err)
		}
		doc, err := capabilities.Read(r.Body, capabilities.ReadOptions{NetworkMap: r.NetworkMap})
		if got := fmt.Sprint(doc.Advertisement.Footprint(capabilities.DeliveryProtocol, "HTTP"), err); !strings.Contains(got, want) {
			t.Errorf("with map %s: got %s, want %s", tag, got, want)
		}
	}
}

func TestEveryDialectOfARealNode(t *testing.T) {
	n := fcitest.Start(t, "sources: [file: a.json]", map[string]string{"a.json": fcitest.HTTPIn("192.0.2.0/24")})
	for _, path := range []string{"/directory", "/fcimap", "/cdnifci", "/OC/FCI/advertisement"} {
		r, err := alto.Client{MediaTypes: capabilities.MediaTypes()}.Get(t.Context(), n.PartnerURL+path)
		if err != nil || fcitest.Meaning(t, string(r.Body)) != "HTTP: 192.0.2.0/24" {
			t.Errorf("%s: %s, %v", path, r.Body, err)
		}
	}
}
