package watch

import (
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// A folder is a temporary directory whose changes must succeed.
type folder struct {
	*testing.T
	dir string
}

func (f folder) at(name string) string { return filepath.Join(f.dir, name) }

func (f folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

// write leaves the time unchanged, as a coarse clock would.
func (f folder) write(name, text string) {
	f.must(os.MkdirAll(filepath.Dir(f.at(name)), 0o700))
	f.must(os.WriteFile(f.at(name), []byte(text), 0o600))
	f.must(os.Chtimes(f.at(name), time.Unix(1, 0), time.Unix(1, 0)))
}

func (f folder) link(target, name string) {
	f.must(os.Symlink(target, f.at("new")))
	f.must(os.Rename(f.at("new"), f.at(name)))
}

func await(t *testing.T, changed <-chan struct{}) {
	t.Helper()
	select {
	case <-changed:
	case <-time.After(30 * time.Second):
		t.Fatal("no change was reported")
	}
}

var quiet = slog.New(slog.DiscardHandler)

func TestChangesAreNoticed(t *testing.T) {
	for name, c := range map[string]struct {
		watched string
		change  func(folder)
	}{
		"write":             {"v1/map", func(f folder) { f.write("v1/map", "new") }},
		"write behind link": {"map", func(f folder) { f.write("v1/map", "new") }},
		"rename":            {"v1/map", func(f folder) { f.must(os.Rename(f.at("v2/map"), f.at("v1/map"))) }},
		"remove":            {"v1/map", func(f folder) { f.must(os.Remove(f.at("v1/map"))) }},
		"create":            {"later", func(f folder) { f.write("later", "new") }},
		"permissions":       {"v1/map", func(f folder) { f.must(os.Chmod(f.at("v1/map"), 0o400)) }},
		"link swap":         {"map", func(f folder) { f.link("v2", "..data") }},
		"without an event":  {"v3/map", func(f folder) { f.write("v3/map", "new") }},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := folder{t, t.TempDir()}
			f.write("v1/map", "one")
			f.write("v2/map", "two")
			f.link("v1", "..data")
			f.link("..data/map", "map")
			changed := Start(t.Context(), quiet).Watch(t.Context(), f.at(c.watched), "")
			c.change(f)
			await(t, changed)
		})
	}
}

func TestOnlyTheChangedFileIsReported(t *testing.T) {
	f, w := folder{t, t.TempDir()}, Start(t.Context(), quiet)
	f.write("still", "one")
	still := w.Watch(t.Context(), f.at("still"))
	// The second report shows that the round of the first is over.
	for _, name := range []string{"first", "second"} {
		changed := w.Watch(t.Context(), f.at(name))
		f.write(name, "new")
		await(t, changed)
	}
	if len(still) > 0 {
		t.Error("an unchanged file is reported")
	}
	w.Kick()
	await(t, still)
}

func TestWatchEndsWithItsContext(t *testing.T) {
	w := Start(t.Context(), quiet)
	ctx, cancel := context.WithCancel(t.Context())
	w.Watch(ctx, filepath.Join(t.TempDir(), "map"))
	cancel()
	for deadline := time.Now().Add(30 * time.Second); len(w.all()) > 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the file is still watched")
		}
	}
}
