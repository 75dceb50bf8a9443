package server_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	jsonpatch "github.com/evanphx/json-patch/v5"
	"github.com/tmaxmax/go-sse"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/server"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

const (
	streamSource = "sources: [{file: edge.json}]\n"
	streamParams = "Content-Type: " + alto.MediaTypeUpdateParams
	streamOfMap  = `{"add":{"map":{"resource-id":"fcimap"}}}`
	streamNever  = time.Hour
)

// streamInputs has a request for each resource that takes one.
var streamInputs = map[string]string{
	"fcimap-filtered":  `{"capabilities":[{"name":"delivery_protocol"}],"footprint":[{"type":"IPv4CIDR","values":["0.0.0.0/1","192.0.0.0/2"]}]}`,
	"cdnifci-filtered": `{"cdni-capabilities":[{"capability-type":"FCI.DeliveryProtocol","capability-value":{"delivery-protocols":["http/1.1"]}}]}`,
	"propmap-lookup":   `{"entities":["ipv4:0.0.0.0/0"],"properties":["cdnifci.cdni-capabilities"]}`,
}

// A streamRig is a node and a client that can reach it.
type streamRig struct {
	*fcitest.Node
	client  *http.Client
	headers []string
}

func streamNode(tb testing.TB, yaml, document string) streamRig {
	tb.Helper()
	return streamRig{Node: fcitest.Start(tb, streamSource+yaml, map[string]string{"edge.json": document}), client: fcitest.Plain}
}

// streamProtocols runs a test over each transport, with a way to start its node.
func streamProtocols(t *testing.T, test func(t *testing.T, start func(document string) streamRig)) {
	for _, name := range []string{"plain", "tls", "http2"} {
		t.Run(name, func(t *testing.T) {
			test(t, func(document string) streamRig {
				if name == "plain" {
					return streamNode(t, "", document)
				}
				ca := fcitest.NewAuthority(t, "root")
				own := ca.Issue(t, "127.0.0.1")
				r := streamRig{client: ca.Client(t), Node: fcitest.Start(t, streamSource+"tls: {cert: own.crt, key: own.key}",
					map[string]string{"edge.json": document, "own.crt": own.Cert, "own.key": own.Key})}
				t.Cleanup(r.client.CloseIdleConnections)
				// With no other protocol on offer, a server without HTTP/2 fails the test.
				protocols := new(http.Protocols)
				protocols.SetHTTP1(name == "tls")
				protocols.SetHTTP2(name == "http2")
				r.client.Transport.(*http.Transport).Protocols = protocols
				return r
			})
		})
	}
}

func streamTimed(request, keepAlive, stall time.Duration, start func() streamRig) (r streamRig) {
	server.WithStreamTimeouts(request, keepAlive, stall, func() { r = start() })
	return r
}

func (r streamRig) with(headers ...string) streamRig {
	r.headers = headers
	return r
}

func (r streamRig) do(tb testing.TB, method, path, body string, headers ...string) fcitest.Reply {
	tb.Helper()
	return fcitest.Do(tb, r.client, method, r.PartnerURL+path, body, slices.Concat(r.headers, headers)...)
}

func (r streamRig) post(tb testing.TB, path, body string) fcitest.Reply {
	tb.Helper()
	return r.do(tb, http.MethodPost, path, body, streamParams)
}

// resources returns what the directory says can be streamed, and a request for it all.
func (r streamRig) resources(tb testing.TB) (map[string]alto.Entry, string) {
	tb.Helper()
	directory := fcitest.Decode[alto.Directory](tb, r.do(tb, http.MethodGet, "/directory", ""))
	entries := map[string]alto.Entry{}
	var add []string
	for _, id := range slices.Backward(directory.Resources["updates"].Uses) {
		input := ""
		if entries[id] = directory.Resources[id]; entries[id].Accepts != "" {
			input = `,"input":` + streamInputs[id]
		}
		add = append(add, fmt.Sprintf(`%q:{"resource-id":%[1]q%s}`, id, input))
	}
	return entries, `{"add":{` + strings.Join(add, ",") + `}}`
}

func (r streamRig) fetch(tb testing.TB, id string, entry alto.Entry) fcitest.Reply {
	tb.Helper()
	if entry.Accepts == "" {
		return r.do(tb, http.MethodGet, entry.URI, "")
	}
	return r.do(tb, http.MethodPost, entry.URI, streamInputs[id], "Content-Type: "+entry.Accepts)
}

// open returns the body of a new stream, unread.
func (r streamRig) open(tb testing.TB, params string) io.ReadCloser {
	tb.Helper()
	ctx, cancel := context.WithTimeout(tb.Context(), 10*time.Minute)
	tb.Cleanup(cancel)
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, r.PartnerURL+"/updates", strings.NewReader(params))
	for _, header := range append([]string{streamParams, "Accept: text/event-stream,application/alto-error+json"}, r.headers...) {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Add(name, value)
	}
	response, err := (&http.Client{Transport: r.client.Transport}).Do(request)
	if err != nil {
		tb.Fatal(err)
	}
	if response.StatusCode != http.StatusOK || response.Header.Get("Content-Type") != alto.MediaTypeUpdateStream {
		body, _ := io.ReadAll(response.Body)
		tb.Fatalf("%s %s", response.Status, body)
	}
	return response.Body
}

// A streamClient follows a stream with libraries that share no code with the server.
type streamClient struct {
	io.Closer
	events     chan sse.Event
	wire       *fcitest.Log
	controlURI string
	documents  map[string]string
}

type streamControl struct {
	URI              string `json:"control-uri"`
	Started, Stopped []string
	Description      string
}

func (r streamRig) subscribe(tb testing.TB, params string) *streamClient {
	tb.Helper()
	return streamFollow(tb, r.open(tb, params))
}

func streamFollow(tb testing.TB, body io.ReadCloser) *streamClient {
	tb.Helper()
	c := &streamClient{Closer: body, events: make(chan sse.Event, 256), wire: &fcitest.Log{}, documents: map[string]string{}}
	go func() {
		defer close(c.events)
		for e, err := range sse.Read(io.TeeReader(body, c.wire), &sse.ReadConfig{MaxEventSize: 256 << 20}) {
			if err != nil {
				return
			}
			c.events <- e
		}
	}()
	c.controlURI = c.control(tb).URI
	return c
}

// receive returns false at the end of the stream.
func (c *streamClient) receive(tb testing.TB) (e sse.Event, open bool) {
	tb.Helper()
	select {
	case e, open = <-c.events:
	case <-time.After(time.Minute):
		tb.Fatal("no event came")
	}
	return e, open
}

// next applies one event, and returns its type.
func (c *streamClient) next(tb testing.TB) string {
	tb.Helper()
	e, _ := c.receive(tb)
	mediaType, id, isUpdate := strings.Cut(e.Type, ",")
	if !isUpdate {
		tb.Fatalf("got %+v, want an update", e)
	}
	if mediaType == alto.MediaTypeJSONPatch {
		operations, err := jsonpatch.DecodePatch([]byte(e.Data))
		if err != nil {
			tb.Fatal(err)
		}
		patched, err := operations.Apply([]byte(c.documents[id]))
		if err != nil {
			tb.Fatalf("%s: %v", e.Data, err)
		}
		e.Data = string(patched)
	}
	c.documents[id] = e.Data
	return e.Type
}

func (c *streamClient) expect(tb testing.TB, types ...string) {
	tb.Helper()
	for _, want := range types {
		if got := c.next(tb); got != want {
			tb.Fatalf("got an event of type %s, want %s", got, want)
		}
	}
}

// reach applies events until a substream equals document.
func (c *streamClient) reach(tb testing.TB, id, document string) {
	tb.Helper()
	for c.documents[id] == "" || !jsonpatch.Equal([]byte(c.documents[id]), []byte(document)) {
		c.next(tb)
	}
}

func (c *streamClient) control(tb testing.TB) (control streamControl) {
	tb.Helper()
	if e, _ := c.receive(tb); e.Type != alto.MediaTypeUpdateControl || json.Unmarshal([]byte(e.Data), &control) != nil {
		tb.Fatalf("got %+v, want a control event", e)
	}
	return control
}

// ends expects the last control event, which stops ids for a reason.
func (c *streamClient) ends(tb testing.TB, reason string, ids ...string) {
	tb.Helper()
	if got := c.control(tb); !slices.Equal(got.Stopped, ids) || !strings.Contains(got.Description, reason) {
		tb.Errorf("got %+v, want %v stopped for %q", got, ids, reason)
	}
	if e, open := c.receive(tb); open {
		tb.Errorf("the stream went on with %+v", e)
	}
}

// streamPrefixes returns n different /24s below 128.0.0.0, no two of them adjacent.
func streamPrefixes(seed uint64, n int) []string {
	random, taken := rand.New(rand.NewPCG(seed, 0)), map[uint32]bool{}
	var prefixes []string
	for len(prefixes) < n {
		if block := 2 * random.Uint32N(1<<22); !taken[block] {
			taken[block] = true
			prefixes = append(prefixes, netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(block >> 16), byte(block >> 8), byte(block)}), 24).String())
		}
	}
	return prefixes
}

func streamMap(seed uint64, n int, more ...string) string {
	return fcitest.HTTPIn(append(streamPrefixes(seed, n), more...)...)
}
