package metadata_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/metadata"
)

// generic makes a GenericMetadata object. Flags are further members.
func generic(typ, value string, flags ...string) string {
	return `{` + strings.Join(append(flags, `"generic-metadata-type":"`+typ+`"`, `"generic-metadata-value":`+value), ",") + `}`
}

func level(objects string, paths ...string) string {
	return `{"metadata":[` + objects + `],"paths":[` + strings.Join(paths, ",") + `]}`
}

func path(pattern, inner string) string {
	return `{"path-pattern":{"pattern":"` + pattern + `"},"path-metadata":` + inner + `}`
}

func link(href string) string { return `{"href":"` + href + `"}` }

// site makes an index of the one host video.example.
func site(inner string) string {
	return `{"hosts":[{"host":"video.example","host-metadata":` + inner + `}]}`
}

func write(t testing.TB, dir string, files map[string]string) {
	t.Helper()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func openAt(t testing.TB, location string, options metadata.Options) *metadata.Index {
	t.Helper()
	x, err := metadata.Open(location, options)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

// open returns a tree of files. Others is pairs of a name and a text.
func open(t testing.TB, options metadata.Options, index string, others ...string) *metadata.Index {
	t.Helper()
	dir, files := t.TempDir(), map[string]string{"index": index}
	for pair := range slices.Chunk(others, 2) {
		files[pair[0]] = pair[1]
	}
	write(t, dir, files)
	return openAt(t, filepath.Join(dir, "index"), options)
}

// outcome is the needs of an allowed request, or the reason for a refusal.
func outcome(t testing.TB, x *metadata.Index, r metadata.Request) string {
	t.Helper()
	d, err := x.Decide(t.Context(), r)
	if d.Allowed && err != nil {
		t.Fatalf("allowed despite %v", err)
	}
	if !d.Allowed {
		return d.Reason
	}
	return strings.NewReplacer("delivery_protocol=", "", "acquisition_protocol=", "from ", "metadata=", "").Replace(fmt.Sprint(d.Needs))
}

var film = metadata.Request{URL: "https://video.example/film"}

func rules(problems capabilities.Problems) string {
	var names []string
	for _, p := range problems {
		names = append(names, p.Rule)
	}
	return strings.Join(names, " ")
}
