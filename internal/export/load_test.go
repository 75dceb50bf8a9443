package export_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/export"
)

func TestAFailedReloadLeavesTheFilesThatLastLoaded(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "map")
	onDisk := func() string {
		side, _ := os.ReadFile(path + ".side")
		main, _ := os.ReadFile(path)
		return string(side) + string(main)
	}
	for i, step := range []struct {
		version, reload, left string
		changed               bool
	}{
		{"a", "fails", "aa", true}, // There is nothing to put back.
		{"b", "fails", "bb", true},
		{"b", "works", "bb", false},
		{"b", "is not called", "bb", false},
		{"c", "fails", "bb", false},
		{"c", "crashes", "cc", false},
		{"d", "fails", "bb", false},
		{"b", "works", "bb", false}, // A failed reload may have left the program with anything.
		{"e", "crashes", "ee", false},
		{"e", "works", "ee", false},
		{"f", "fails", "ee", false},
		{"f", "works", "ff", true},
	} {
		var changed bool
		var err error
		seen, want := "", step.version+step.version
		func() {
			defer func() { _ = recover() }()
			files := []export.File{{Suffix: ".side", Body: []byte(step.version)}, {Body: []byte(step.version)}}
			changed, err = export.Load(path, files, func() error {
				seen = onDisk()
				switch step.reload {
				case "crashes":
					panic("the process ends")
				case "fails":
					return errors.New("refused")
				}
				return nil
			})
		}()
		if step.reload == "is not called" {
			want = ""
		}
		if seen != want || onDisk() != step.left || changed != step.changed || (err != nil) != (step.reload == "fails") {
			t.Fatalf("step %d: the reload saw %q, %q is left, changed is %v (%v)", i, seen, onDisk(), changed, err)
		}
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 2 {
		t.Errorf("left %v", entries)
	}
}

func TestGdnsdIsNeverGivenNetsThatNameADatacenterItLacks(t *testing.T) {
	path := filepath.Join(t.TempDir(), "nets")
	to := func(name string) []export.File {
		line := []byte(`"` + name + `" => "` + name + `."` + "\n")
		return []export.File{{Suffix: ".datacenters", Body: []byte(name)}, {Suffix: ".dcmap", Body: line}, {Body: []byte(name)}}
	}
	read := func(suffix string) string {
		text, _ := os.ReadFile(path + suffix)
		return string(text)
	}
	for _, name := range []string{"first", "second"} { // Until it has started, it is given the latest.
		if _, err := export.Load(path, to(name), func() error { return os.ErrClosed }); err == nil || read("") != name {
			t.Fatalf("the nets are %q, and the error %v", read(""), err)
		}
	}
	running := "second"
	for _, name := range []string{"second", "third"} {
		changed, err := export.Load(path, to(name), func() error {
			if !strings.Contains(running, read("")) {
				t.Errorf("%q is not among %q", read(""), running)
			}
			running = read(".datacenters")
			return nil
		})
		if err != nil || running != name || changed != (name == "third") {
			t.Errorf("it runs with %q: %v, %v", running, changed, err)
		}
	}
}
