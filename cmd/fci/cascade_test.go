package main

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func serveAs(t *testing.T, dir, name string, args ...string) *process {
	t.Helper()
	p, err := startServer(dir, filepath.Join(dir, name+".log"), nil, append([]string{"serve"}, args...))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(p.kill)
	return p
}

func awaitMeaning(t *testing.T, want string, processes ...*process) {
	t.Helper()
	for _, p := range processes {
		fcitest.Eventually(t, want, func() string { return fcitest.Meaning(t, fcitest.Get(t, p.url+"/fcimap").Body) })
	}
}

func TestRingOfRealProcesses(t *testing.T) {
	t.Parallel()
	own := &fcitest.Node{Dir: t.TempDir()}
	own.Write(t, "a.json", fcitest.HTTPIn("192.0.2.0/32", "192.0.2.2/32"))
	own.Write(t, "b.json", fcitest.HTTPIn("198.51.100.0/24"))
	own.Write(t, "c.json", fcitest.HTTPIn("203.0.113.0/24"))
	// The first node's port is held until it starts, which is last.
	reserved, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := reserved.Addr().String()
	start := func(name, peer string, args ...string) *process {
		return serveAs(t, own.Dir, name, append(args, "--max-stale", "1s", name+".json", peer)...)
	}
	b := start("b", "http://"+address+"/directory")
	c := start("c", b.url+"/fcimap", b.url+"/directory")
	awaitMeaning(t, "HTTP: 198.51.100.0/24, 203.0.113.0/24", c)
	_ = reserved.Close()
	a := start("a", c.url+"/directory", "--listen", address)
	awaitMeaning(t, "HTTP: 192.0.2.0/32, 192.0.2.2/32, 198.51.100.0/24, 203.0.113.0/24", a, b, c)

	own.Write(t, "a.json", fcitest.HTTPIn("192.0.2.0/32"))
	awaitMeaning(t, "HTTP: 192.0.2.0/32, 198.51.100.0/24, 203.0.113.0/24", a, b, c)
	own.Write(t, "b.json", `{"fcimap":[]}`)
	awaitMeaning(t, "HTTP: 192.0.2.0/32, 203.0.113.0/24", a, b, c)

	a.kill()
	awaitMeaning(t, "", b)
	awaitMeaning(t, "HTTP: 203.0.113.0/24", c)
}

func TestCascadeExample(t *testing.T) {
	t.Parallel()
	files := &fcitest.Node{Dir: t.TempDir()}
	if err := os.CopyFS(files.Dir, os.DirFS("../../examples/cascade")); err != nil {
		t.Fatal(err)
	}
	var levels []*process
	var moved []string // Each level gets free ports, and the next is told.
	for i, name := range []string{"edge", "regional", "national"} {
		yaml, err := os.ReadFile(filepath.Join(files.Dir, name+".yaml"))
		if err != nil {
			t.Fatal(err)
		}
		port := 8084 - 2*i
		if !strings.Contains(string(yaml), fmt.Sprint("\nlisten: 127.0.0.1:", port)) {
			t.Fatalf("%s does not listen where the next level looks", name)
		}
		files.Write(t, name+".yaml", strings.NewReplacer(moved...).Replace(string(yaml)))
		levels = append(levels, serveAs(t, files.Dir, name, "--config", name+".yaml"))
		moved = append(moved, fmt.Sprint("http://127.0.0.1:", port), levels[i].url)
	}
	regional, national := levels[1], levels[2]
	awaitMeaning(t, "HTTP: 192.0.2.0/25; HTTPS: 192.0.2.0/24, 198.51.100.0/24", national)

	var printed fcitest.Log
	watch := exec.CommandContext(t.Context(), "fci", "watch", national.url+"/directory") //nolint:gosec // The test gives the URL.
	watch.Stdout = &printed
	if err := watch.Start(); err != nil {
		t.Fatal(err)
	}
	fcitest.Eventually(t, true, func() bool { return strings.Contains(printed.String(), "+ delivery_protocol HTTP: 192.0.2.0/25") })
	if output, err := exec.Command("fci", "drain", "edge", "--admin", regional.admin).CombinedOutput(); err != nil { //nolint:gosec // As above.
		t.Fatalf("%v: %s", err, output)
	}
	awaitMeaning(t, "HTTPS: 192.0.2.128/25, 198.51.100.0/24", national)
	fcitest.Eventually(t, true, func() bool { return strings.Contains(printed.String(), "- delivery_protocol HTTP: 192.0.2.0/25") })
	if _ = watch.Process.Signal(syscall.SIGTERM); watch.Wait() != nil {
		t.Errorf("watch ended with %v", watch.ProcessState)
	}
	t.Log(printed.String())
}
