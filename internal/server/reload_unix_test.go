//go:build unix

package server_test

import (
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func configChanged(t *testing.T, n *fcitest.Node) bool {
	t.Helper()
	return strings.Contains(fcitest.Get(t, n.AdminURL+"/v1/sources").Body, `"config-changed":true`)
}

func replaceWithPipe(path string) error {
	return errors.Join(syscall.Mkfifo(path+".new", 0o600), os.Rename(path+".new", path))
}

func TestTheStatusSaysWhileTheFileDiffers(t *testing.T) {
	t.Parallel()
	const running, other = "# Nothing is set.\n", "poll: 2s"
	n := fcitest.Start(t, running, map[string]string{"other.yaml": other})
	path := filepath.Join(n.Dir, "fci.yaml")
	for name, change := range map[string]func() error{
		"written":        func() error { return os.WriteFile(path, []byte(other), 0o600) },
		"removed":        func() error { return os.Remove(path) },
		"a link swapped": func() error { return errors.Join(os.Symlink("other.yaml", path+".new"), os.Rename(path+".new", path)) },
		"a pipe":         func() error { return replaceWithPipe(path) },
	} {
		t.Log(name)
		if err := change(); err != nil {
			t.Fatal(err)
		}
		fcitest.Eventually(t, true, func() bool { return configChanged(t, n) })
		n.Write(t, "fci.yaml", running)
		fcitest.Eventually(t, false, func() bool { return configChanged(t, n) })
	}
	reloadWith(t, n, other)
	fcitest.Eventually(t, false, func() bool { return configChanged(t, n) })
	if n.ReloadWith(t, "id: other") == nil || !configChanged(t, n) {
		t.Error("a refused file counts as running")
	}
}

func TestAReloadOutlivesItsClientAndHoldsBackTheNext(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, "", map[string]string{"a.json": fcitest.HTTPIn("192.0.2.0/24")})
	path := filepath.Join(n.Dir, "fci.yaml")
	if err := replaceWithPipe(path); err != nil {
		t.Fatal(err)
	}
	ctx, hangUp := context.WithCancel(t.Context())
	defer hangUp()
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, n.AdminURL+"/v1/reload", nil)
	gone := make(chan struct{})
	go func() {
		defer close(gone)
		if response, err := fcitest.Plain.Do(request); err == nil {
			_ = response.Body.Close()
		}
	}()
	writer, err := os.OpenFile(path, os.O_WRONLY, 0) // It returns once the reload has begun.
	if err != nil {
		t.Fatal(err)
	}
	defer writer.Close()
	hangUp()
	<-gone

	n.Write(t, "fci.yaml", "{}")
	brief, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := n.Reload(brief); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a second reload did not wait: %v", err)
	}
	if status := fcitest.Get(t, n.AdminURL+"/v1/sources"); status.Status != http.StatusOK || strings.Contains(status.Body, "reload-error") {
		t.Errorf("meanwhile the status is %s", status.Body)
	}
	_, err = writer.WriteString("sources: [{file: a.json}]")
	if err := errors.Join(err, writer.Close()); err != nil {
		t.Fatal(err)
	}
	n.Serves(t, "HTTP: 192.0.2.0/24")
}
