package node_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/lifecycle"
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

func TestAFaultInOneListHoldsBackNoOther(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, "sources: [{name: own, offers: [{capabilities: {delivery_protocol: [HTTP]}, files: [a.txt, b.txt]}]}]",
		map[string]string{"a.txt": "10.0.0.0/8\n", "b.txt": "192.0.2.0/24\n"})
	n.Write(t, "a.txt", "")
	n.Write(t, "b.txt", "192.0.2.0/25\n")
	n.Serves(t, "HTTP: 10.0.0.0/8, 192.0.2.0/25")
	if s := awaitState(t, n, lifecycle.Stale); !strings.Contains(s.Error, "a.txt") {
		t.Error(s.Error)
	}
	n.Write(t, "a.txt", "10.0.0.0/9\n")
	n.Serves(t, "HTTP: 10.0.0.0/9, 192.0.2.0/25")
	awaitState(t, n, lifecycle.OK)
}

func TestAContradictionBetweenListsHoldsBackNoWithdrawal(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, `sources: [{offers: [{capabilities: {delivery_protocol: [HTTP]}, files: [yes.txt]}, {capabilities: {delivery_protocol: [NONE]}, files: [no.txt]}]}]`,
		map[string]string{"yes.txt": "10.0.0.0/8\n", "no.txt": "192.0.2.0/24\n"})
	n.Write(t, "yes.txt", "10.0.0.0/9\n192.0.2.0/25\n")
	n.Serves(t, "HTTP: 10.0.0.0/9")
	awaitState(t, n, lifecycle.Stale)
}

func TestAListThatNeverRestsHoldsBackNoWithdrawal(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, "sources: [{offers: [{capabilities: {delivery_protocol: [HTTP]}, files: [a.txt, b.txt]}]}]",
		map[string]string{"a.txt": "10.0.0.0/8\n", "b.txt": "192.0.2.0/25\n"})
	n.Write(t, "b.txt", "192.0.2.0/24\n")
	fcitest.Eventually(t, "HTTP: 10.0.0.0/9, 192.0.2.0/24", func() string {
		n.Write(t, "a.txt", "10.0.0.0/9\n172.16.0.0/12\n")
		return fcitest.Meaning(t, fcitest.Get(t, n.PartnerURL+"/fcimap").Body)
	})
	n.Serves(t, "HTTP: 10.0.0.0/9, 172.16.0.0/12, 192.0.2.0/24")
}

func TestABrokenListHoldsBackNoReload(t *testing.T) {
	t.Parallel()
	const settings = "sources: [{offers: [{capabilities: {delivery_protocol: [HTTP]}, footprint: [%s], files: [%s]}]}]"
	n := fcitest.Start(t, fmt.Sprintf(settings, "fr, de", "a.txt"), map[string]string{"a.txt": "10.0.0.0/8\n", "new.txt": ""})
	n.Write(t, "a.txt", "")
	if known, unknown := n.ReloadWith(t, fmt.Sprintf(settings, "fr", "a.txt")), n.ReloadWith(t, fmt.Sprintf(settings, "fr", "new.txt")); known != nil || unknown == nil {
		t.Errorf("got %v and %v", known, unknown)
	}
	servesNow(t, n, "HTTP: 10.0.0.0/8, fr")
}
