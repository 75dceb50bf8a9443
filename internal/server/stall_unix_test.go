//go:build unix

package server_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/server"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestWorkThatStallsShows(t *testing.T) {
	var n *fcitest.Node
	server.WithPatience(500*time.Millisecond, func() {
		n = fcitest.Start(t, "sources: [{file: a.json}]", map[string]string{"a.json": fcitest.HTTPIn("192.0.2.0/24")})
	})
	health := func() int { return fcitest.Get(t, n.AdminURL+"/healthz").Status }
	// Opening a pipe waits for a writer, as a read on a dead mount waits for its server.
	file := filepath.Join(n.Dir, "a.json")
	if err := errors.Join(syscall.Mkfifo(file+".new", 0o600), os.Rename(file+".new", file)); err != nil {
		t.Fatal(err)
	}
	fcitest.Eventually(t, true, func() bool {
		return strings.Contains(fcitest.Get(t, n.AdminURL+"/v1/sources").Body, `"work":"reading the source a"`)
	})
	if ready, metrics := fcitest.Get(t, n.AdminURL+"/readyz").Status, fcitest.Get(t, n.AdminURL+"/metrics").Body; health() != 503 || ready != 503 || !strings.Contains(metrics, "\nfci_stalled 1") {
		t.Errorf("the probes say %d and %d, and the metrics\n%s", health(), ready, metrics)
	}
	writer, err := os.OpenFile(file, os.O_WRONLY, 0)
	if err != nil {
		t.Fatal(err)
	}
	n.Write(t, "a.json", fcitest.HTTPIn("10.0.0.0/8"))
	_ = writer.Close()
	fcitest.Eventually(t, 200, health)
	n.Serves(t, "HTTP: 10.0.0.0/8")
}
