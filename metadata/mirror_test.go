package metadata

import (
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

func TestAMirrorKeepsTheLastGoodFileAndDropsWhatIsUnlinked(t *testing.T) {
	dir := t.TempDir()
	put := func(name, text string) {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	put("hosts.json", `{"hosts":[{"host":"a.example","host-metadata":{"href":"a.json"}}]}`)
	put("a.json", `{"metadata":[]}`)
	synctest.Test(t, func(t *testing.T) {
		x, err := Open(filepath.Join(dir, "hosts.json"), Options{Stale: func(error) {}})
		if err != nil {
			t.Fatal(err)
		}
		<-x.Mirror(t.Context(), nil)
		settles := func(allowed bool, documents int64) {
			t.Helper()
			time.Sleep(4 * pruneInterval)
			synctest.Wait()
			d, err := x.Decide(t.Context(), Request{URL: "http://a.example/a"})
			if held := x.mirror.count.Load(); err != nil || d.Allowed != allowed || held != documents {
				t.Errorf("allowed: %t, with %d documents; %v", d.Allowed, held, err)
			}
		}
		put("a.json", "{")
		settles(true, 2)
		put("hosts.json", `{"hosts":[]}`)
		settles(false, 1)
	})
}
