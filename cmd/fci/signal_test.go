package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func serveIn(t *testing.T, dir string, args ...string) *process {
	t.Helper()
	p, err := startServer(dir, filepath.Join(t.TempDir(), "log"), nil, args)
	must(t, err)
	t.Cleanup(p.kill)
	return p
}

func TestHangupRereadsAFileThatLooksUnchanged(t *testing.T) {
	t.Parallel()
	offer := func(mode string) []byte {
		return []byte(`{"fcimap": [{"name": "redirection_mode", "values": ["` + mode + `"]}]}`)
	}
	served, backDoor := filepath.Join(t.TempDir(), "edge.json"), filepath.Join(t.TempDir(), "link")
	must(t, os.WriteFile(served, offer("DNS-I"), 0o600))
	must(t, os.Link(served, backDoor))
	before, err := os.Stat(served)
	must(t, err)
	p := serveIn(t, ".", "serve", served)

	// A write through a link in another directory sends no event.
	must(t, os.WriteFile(backDoor, offer("DNS-R"), 0o600))
	must(t, os.Chtimes(backDoor, before.ModTime(), before.ModTime()))
	must(t, p.Process.Signal(syscall.SIGHUP))
	if !eventually(func() bool {
		r, err := request(http.MethodGet, p.url+"/fcimap", "")
		return err == nil && strings.Contains(r.body, "DNS-R")
	}) {
		t.Error("the change is not served")
	}
}

func TestTerminationFinishesRequestsUnderWay(t *testing.T) {
	t.Parallel()
	p := serveIn(t, "../..", "serve", "examples/transit/alpine.json")
	address := strings.TrimPrefix(p.url, "http://")
	conn, err := net.Dial("tcp", address)
	must(t, err)
	defer conn.Close()
	replies := bufio.NewReader(conn)
	next := func() (int, string) {
		response, err := http.ReadResponse(replies, nil)
		must(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		must(t, err)
		return response.StatusCode, string(body)
	}
	fmt.Fprintf(conn, "POST /fcimap/filtered HTTP/1.1\r\nHost: %s\r\nContent-Type: application/json\r\nContent-Length: 2\r\nExpect: 100-continue\r\n\r\n", address)
	if status, _ := next(); status != http.StatusContinue {
		t.Fatalf("got status %d", status)
	}

	must(t, p.Process.Signal(syscall.SIGTERM))
	if !eventually(func() bool {
		r, _ := request(http.MethodGet, p.admin+"/readyz", "")
		return r.status == http.StatusServiceUnavailable
	}) {
		t.Fatal("the server does not say that it is stopping")
	}
	fmt.Fprint(conn, "{}")
	if status, body := next(); status != http.StatusOK || !strings.Contains(body, "192.0.2.0/25") {
		t.Errorf("got %d %s", status, body)
	}
	if !eventually(p.hasExited) || !p.ProcessState.Success() {
		t.Error("the server did not exit with status 0")
	}
}
