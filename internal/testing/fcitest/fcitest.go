// Package fcitest runs real nodes on loopback for tests.
package fcitest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/server"
)

// A Node is a server that lives until its test ends.
type Node struct {
	*server.Server
	// Dir holds the node's configuration and the files that it names.
	Dir string
	Log *Log
	// Stop shuts the node down early.
	Stop func()
}

// Start writes files to a new directory and serves the YAML configuration there.
// A listener that the configuration does not place gets a free port.
func Start(tb testing.TB, yaml string, files map[string]string) *Node {
	tb.Helper()
	n := &Node{Dir: tb.TempDir()}
	for name, text := range files {
		n.Write(tb, name, text)
	}
	return StartIn(tb, n.Dir, yaml)
}

// StartIn is [Start] in a directory that has the files.
func StartIn(tb testing.TB, dir, yaml string) *Node {
	tb.Helper()
	n := &Node{Dir: dir, Log: &Log{}}
	n.Write(tb, "fci.yaml", cmp.Or(yaml, "{}"))
	c, err := n.load()
	if err != nil {
		tb.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	tb.Cleanup(cancel)
	log := slog.New(slog.NewTextHandler(n.Log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	if n.Server, err = server.Start(ctx, c, log, server.Reloading{Load: n.load}); err != nil {
		tb.Fatal(err)
	}
	n.Stop = sync.OnceFunc(func() {
		cancel()
		if err := n.Wait(); err != nil {
			tb.Error(err)
		}
	})
	tb.Cleanup(n.Stop)
	return n
}

// ReloadWith replaces the node's configuration, and returns why if that is refused.
func (n *Node) ReloadWith(tb testing.TB, yaml string) error {
	tb.Helper()
	n.Write(tb, "fci.yaml", yaml)
	_, err := n.Reload(context.Background())
	return err
}

func (n *Node) load() (config.Config, error) {
	c, err := config.Load(filepath.Join(n.Dir, "fci.yaml"))
	if c.Listen == config.Default().Listen {
		c.Listen = "127.0.0.1:0"
	}
	if c.AdminListen == config.Default().AdminListen {
		c.AdminListen = "127.0.0.1:0"
	}
	c.State = cmp.Or(c.State, filepath.Join(n.Dir, "state.db"))
	return c, err
}

// Write replaces one of the node's files in one step.
func (n *Node) Write(tb testing.TB, name, text string) {
	tb.Helper()
	path := filepath.Join(n.Dir, name)
	if err := os.WriteFile(path+".new", []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	if err := os.Rename(path+".new", path); err != nil {
		tb.Fatal(err)
	}
}

// A Log collects what a node logs.
type Log struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// A Reply is a whole HTTP response.
type Reply struct {
	Status int
	Header http.Header
	Body   string
}

// Plain is a client that adds no Accept-Encoding and keeps no connection.
var Plain = &http.Client{Transport: &http.Transport{DisableCompression: true, DisableKeepAlives: true}, Timeout: time.Minute}

// Do sends a request with headers written as "Name: value".
func Do(tb testing.TB, client *http.Client, method, url, body string, headers ...string) Reply {
	tb.Helper()
	request, err := http.NewRequestWithContext(tb.Context(), method, url, strings.NewReader(body))
	if err != nil {
		tb.Fatal(err)
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		if request.Header.Add(name, value); name == "Host" {
			request.Host = value
		}
	}
	response, err := client.Do(request)
	if err != nil {
		tb.Fatal(err)
	}
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		tb.Fatal(err)
	}
	return Reply{response.StatusCode, response.Header, string(data)}
}

// Get is [Do] for a GET with the [Plain] client.
func Get(tb testing.TB, url string, headers ...string) Reply {
	tb.Helper()
	return Do(tb, Plain, http.MethodGet, url, "", headers...)
}

// Decode returns the JSON of a reply.
func Decode[T any](tb testing.TB, r Reply) T {
	tb.Helper()
	var decoded T
	if err := json.Unmarshal([]byte(r.Body), &decoded); err != nil {
		tb.Fatalf("%d %s: %v", r.Status, r.Body, err)
	}
	return decoded
}

// HTTPIn returns an fcimap that offers HTTP delivery to IPv4 prefixes.
func HTTPIn(prefixes ...string) string {
	return `{"fcimap":[{"name":"delivery_protocol","values":["HTTP"],"footprint":[{"type":"IPv4CIDR","values":["` + strings.Join(prefixes, `","`) + `"]}]}]}`
}

// Meaning reads an advertisement and lists it as "VALUE: footprint; …".
func Meaning(tb testing.TB, document string) string {
	tb.Helper()
	doc, err := capabilities.Read([]byte(document), capabilities.ReadOptions{})
	if err != nil {
		tb.Fatalf("%s: %v", document, err)
	}
	var offers []string
	for o := range doc.Advertisement.Offers() {
		offers = append(offers, o.Value+": "+o.Footprint.String())
	}
	return strings.Join(offers, "; ")
}

// Eventually waits until get returns want. The patience is for a busy machine; it
// is not a measure of speed.
func Eventually[T comparable](tb testing.TB, want T, get func() T) {
	tb.Helper()
	deadline := time.Now().Add(30 * time.Second)
	for got := get(); got != want; got = get() {
		if time.Now().After(deadline) {
			tb.Fatalf("got %v, want %v", got, want)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// Serves waits until the node's fcimap has the given [Meaning].
func (n *Node) Serves(tb testing.TB, meaning string) {
	tb.Helper()
	Eventually(tb, meaning, func() string { return Meaning(tb, Get(tb, n.PartnerURL+"/fcimap").Body) })
}
