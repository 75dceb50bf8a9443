package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestRepliesOfOlderNodesAndOfOtherServers(t *testing.T) {
	t.Parallel()
	const export, noRoute = "export --format nginx --host video.example --output map", `{"error":"there is no such resource"}`
	for _, c := range []struct {
		command     string
		status      int
		reply, want string
	}{
		{export, 404, noRoute, "has no /v1/export, so the node is older"},
		{"route --url video.example", 404, noRoute, "has no /v1/route, so the node is older"},
		{"reload", 404, noRoute, "send it SIGHUP"},
		{export, 200, `{}`, "not an export"},
		{export, 200, `{"files":[{"suffix":"-other","body":"eA=="}]}`, "not an export"},
	} {
		node := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.reply)
		}))
		cmd := exec.Command("fci", append(strings.Fields(c.command), "--admin", node.URL)...) //nolint:gosec // The test gives the arguments.
		cmd.Dir = t.TempDir()
		printed, _ := cmd.CombinedOutput()
		node.Close()
		written, err := os.ReadDir(cmd.Dir)
		must(t, err)
		if cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(printed), c.want) || len(written) > 0 {
			t.Errorf("%s, answered %s: %v, wrote %v, and printed %s", c.command, c.reply, cmd.ProcessState, written, printed)
		}
	}
}
