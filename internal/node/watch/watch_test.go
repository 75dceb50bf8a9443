package watch

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/node/progress"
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
			changed := Start(t.Context(), progress.NewMonitor(time.Hour), quiet).Watch(t.Context(), f.at(c.watched), "")
			c.change(f)
			await(t, changed)
		})
	}
}

func TestOnlyTheChangedFileIsReported(t *testing.T) {
	f, w := folder{t, t.TempDir()}, Start(t.Context(), progress.NewMonitor(time.Hour), quiet)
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
	w := Start(t.Context(), progress.NewMonitor(time.Hour), quiet)
	ctx, cancel := context.WithCancel(t.Context())
	w.Watch(ctx, filepath.Join(t.TempDir(), "map"))
	cancel()
	for deadline := time.Now().Add(30 * time.Second); len(w.all()) > 0; time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the file is still watched")
		}
	}
}

// fsnotify reports an error while it holds the lock that Add takes.
func TestSwappingADirectoryDoesNotDeafenTheWatcher(t *testing.T) {
	f, w := folder{t, t.TempDir()}, Start(t.Context(), progress.NewMonitor(time.Hour), quiet)
	var files []string
	for i := range 200 {
		files = append(files, f.at(fmt.Sprint("maps/", i)))
	}
	f.write("maps/0", "one")
	w.Watch(t.Context(), files...)
	for end := time.Now().Add(3 * time.Second); time.Now().Before(end); {
		f.write("new/0", "two")
		f.must(os.Rename(f.at("maps"), f.at("old")))
		f.must(os.Rename(f.at("new"), f.at("maps")))
		f.must(os.RemoveAll(f.at("old")))
	}
	watching := make(chan struct{})
	var changed <-chan struct{}
	go func() {
		changed = w.Watch(t.Context(), f.at("last"))
		close(watching)
	}()
	await(t, watching)
	f.write("last", "new")
	await(t, changed)
}

func TestTheSweepNeedsNothingOfTheEventLibrary(t *testing.T) {
	f := folder{t, t.TempDir()}
	stuck := &events{requests: make(chan subscription)} // Nobody will ever answer.
	w := &Watcher{Progress: progress.NewMonitor(time.Hour), events: stuck, groups: map[*group]struct{}{}}
	go w.run(t.Context())
	changed := w.Watch(t.Context(), f.at("map"))
	f.write("map", "new")
	await(t, changed)
}
