package node_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestAListThatIsCutShortLeavesTheLastGoodOffers(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, "sources: [{name: own, offers: [{capabilities: {delivery_protocol: [HTTP]}, files: [pops.txt]}]}]",
		map[string]string{"pops.txt": "10.0.0.0/8\n"})
	write := func(text string) {
		if err := os.WriteFile(filepath.Join(n.Dir, "pops.txt"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("10.0.0.0/9\n192.0.2.0/2")
	fcitest.Eventually(t, true, func() bool { return strings.Contains(n.Log.String(), "cut-short") })
	n.Serves(t, "HTTP: 10.0.0.0/8")
	write("10.0.0.0/9\n192.0.2.0/24")
	n.Serves(t, "HTTP: 10.0.0.0/9, 192.0.2.0/24")
}
