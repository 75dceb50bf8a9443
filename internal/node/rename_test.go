package node_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/server"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func refusesToStart(t *testing.T, dir, settings, reason string) {
	t.Helper()
	path := filepath.Join(dir, "refused.yaml")
	if err := os.WriteFile(path, []byte(settings), 0o600); err != nil {
		t.Fatal(err)
	}
	c, err := config.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	c.Listen, c.AdminListen = "127.0.0.1:0", "127.0.0.1:0"
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := server.Start(ctx, c, slog.New(slog.DiscardHandler), server.Reloading{}); !strings.Contains(fmt.Sprint(err), reason) {
		t.Fatalf("the start gave %v, want %s", err, reason)
	}
}

func TestAStartDoesNotRenameAHeldSource(t *testing.T) {
	t.Parallel()
	p, state := newPeer(t, serving(fcitest.HTTPIn(left))), t.TempDir()
	holdAGain(t, state, p).Stop()
	refusesToStart(t, state, guardedAt(state, "renamed", p), `the held gains of "acme" would be in service as "renamed"; keep its name, or accept them first`)

	n := fcitest.Start(t, guardedAt(state, "acme", p), nil)
	accept(t, n)
	n.Stop()
	fcitest.Start(t, guardedAt(state, "renamed", p), nil).Serves(t, "HTTP: 0.0.0.0/0")
}

func TestAStartDoesNotRenameAHeldFile(t *testing.T) {
	t.Parallel()
	as := func(name string) string {
		return fmt.Sprintf("{state: state.db, sources: [{name: %s, file: a.json, max-growth: 2}]}", name)
	}
	n := fcitest.Start(t, as("old"), map[string]string{"a.json": fcitest.HTTPIn(left)})
	n.Write(t, "a.json", fcitest.HTTPIn("0.0.0.0/0"))
	fcitest.Eventually(t, true, func() bool { return status(t, n).Sources[0].Held != nil })
	n.Stop()
	refusesToStart(t, n.Dir, as("new"), `the held gains of "old" would be in service as "new"`)
}
