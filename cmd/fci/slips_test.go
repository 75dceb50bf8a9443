package main

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

// wantAdvice runs fci, which must end in trouble and give the advice.
func wantAdvice(t *testing.T, advice string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "fci", args...) //nolint:gosec // The tests give the arguments.
	output, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != int(trouble) || !strings.Contains(string(output), advice) {
		t.Errorf("fci %s: %v, want %q in:\n%s", args, cmd.ProcessState, advice, output)
	}
}

func TestTheWrongSchemeIsNamed(t *testing.T) {
	t.Parallel()
	plain := httptest.NewServer(http.NotFoundHandler())
	defer plain.Close()
	secure := httptest.NewTLSServer(http.NotFoundHandler())
	defer secure.Close()
	large := filepath.Join(t.TempDir(), "large.json")
	if err := os.WriteFile(large, []byte(strings.Repeat(" ", 8<<20)), 0o600); err != nil {
		t.Fatal(err)
	}
	for url, advice := range map[string]string{
		"https://" + plain.Listener.Addr().String(): "write http:// in place of https://",
		"http://" + secure.Listener.Addr().String(): "write https:// in place of http://",
	} {
		wantAdvice(t, advice, "merge", url+"/directory")
		wantAdvice(t, advice, "status", "--admin", url)
		wantAdvice(t, advice, "push", "edge", large, "--admin", url)
	}
}

func TestAViewerListenerIsNoPeer(t *testing.T) {
	t.Parallel()
	dcdn := httptest.NewServer(http.NotFoundHandler())
	defer dcdn.Close()
	for name, yaml := range map[string]string{
		"another host": "viewers: {hosts: [video.example]}",
		"no dCDN":      "",
		"a redirect":   fmt.Sprintf("sources: [{file: own.json, redirect: {http: %q}}]", dcdn.Listener.Addr()),
	} {
		t.Run(name, func(t *testing.T) {
			n := fcitest.Start(t, "viewer-listen: 127.0.0.1:0\n"+yaml, map[string]string{"own.json": fcitest.HTTPIn("127.0.0.0/8")})
			wantAdvice(t, "viewer listener, write the address of its partner listener", "merge", n.ViewerURL)
			wantAdvice(t, "viewer listener, write the address of its partner listener", "merge", n.ViewerURL+"/directory")
		})
	}
}

func TestAPortInUseNamesItsFlag(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	for _, flag := range []string{"--listen", "--admin-listen", "--viewer-listen"} {
		wantAdvice(t, "may be another fci, or change "+flag+", or "+flag[2:]+" in the configuration",
			"serve", "--state", filepath.Join(t.TempDir(), "state.db"), "--listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0", flag, taken.Addr().String())
	}
}
