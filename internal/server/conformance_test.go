package server_test

import (
	"io/fs"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestConformancePageNamesOnlyRealTests(t *testing.T) {
	module := os.DirFS("../..")
	declaration, declared := regexp.MustCompile(`(?m)^func ((?:Test|Fuzz)\w+)\(`), map[string]bool{}
	err := fs.WalkDir(module, ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := fs.ReadFile(module, path)
		for _, match := range declaration.FindAllSubmatch(source, -1) {
			declared[string(match[1])] = true
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	page, err := fs.ReadFile(module, "docs/conformance.md")
	named := regexp.MustCompile(`\b(?:Test|Fuzz)[A-Z]\w*`).FindAllString(string(page), -1)
	if len(named) == 0 {
		t.Fatalf("the page names no test (%v)", err)
	}
	for _, name := range named {
		if !declared[name] {
			t.Errorf("there is no %s", name)
		}
	}
}

// The server refuses any other method or label, and a poll would come too late.
func TestClientPostsItsInputUnderItsLabel(t *testing.T) {
	dCDN := resStart(t, "log: {access: true}")
	uCDN := fcitest.Start(t, "poll: 1h\nmax-stale: 10h\nsources: [{name: peer, url: '"+dCDN.PartnerURL+"/directory'}]", nil)
	uCDN.Serves(t, resMeaning)
	dCDN.Write(t, "own.json", fcitest.HTTPIn("198.51.100.0/24"))
	uCDN.Serves(t, "HTTP: 198.51.100.0/24")
	uCDN.Stop()
	if dCDN.Stop(); !strings.Contains(dCDN.Log.String(), "method=POST route=/updates status=200") {
		t.Error(dCDN.Log)
	}
}
