package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestABatchDialogueSeesAChangedSource(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "edge.json")
	must(t, os.WriteFile(file, []byte(fcitest.HTTPIn("192.0.2.0/24")), 0o600))
	peer := fcitest.Start(t, "sources: [{file: a.json}]", map[string]string{"a.json": fcitest.HTTPIn("192.0.2.0/24")})
	cmd := exec.CommandContext(t.Context(), "fci", "lookup", "--batch", "-", file, "peer="+peer.PartnerURL+"/directory") //nolint:gosec // The arguments are the test's.
	questions, err := cmd.StdinPipe()
	must(t, err)
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	answers := bufio.NewReader(out)
	ask := func() string {
		fmt.Fprintln(questions, "192.0.2.1")
		answer, _ := answers.ReadString('\n')
		return answer
	}
	if got := ask(); got != "192.0.2.1\tedge,peer\n" {
		t.Fatalf("got %q", got)
	}
	must(t, os.WriteFile(file, []byte(`{"fcimap":[]}`), 0o600))
	fcitest.Eventually(t, "192.0.2.1\tpeer\n", ask)
	peer.Write(t, "a.json", `{"fcimap":[]}`)
	fcitest.Eventually(t, "192.0.2.1\t\n", ask)
	must(t, questions.Close())
	must(t, cmd.Wait())
}
