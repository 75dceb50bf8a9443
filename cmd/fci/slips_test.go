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
	for name, yaml := range map[string]string{
		"another host": "viewers: {hosts: [video.example]}",
		"no dCDN":      "",
	} {
		t.Run(name, func(t *testing.T) {
			n := fcitest.Start(t, "viewer-listen: 127.0.0.1:0\n"+yaml, nil)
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
		wantAdvice(t, "may be another fci, or change "+flag+" (the key "+flag[2:]+" in a configuration)",
			"serve", "--state", filepath.Join(t.TempDir(), "state.db"), "--listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0", flag, taken.Addr().String())
	}
}

func TestAdviceFitsThePeerThatFailed(t *testing.T) {
	t.Parallel()
	target := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/":
			http.NotFound(w, r)
		case "/directory":
			w.WriteHeader(http.StatusUnauthorized)
		default:
			fmt.Fprint(w, "error: access denied\nid: 7\n")
		}
	}))
	defer target.Close()
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, target.URL+r.URL.Path, http.StatusMovedPermanently) //nolint:gosec // Both servers are the test's.
	}))
	defer proxy.Close()
	wantAdvice(t, "write "+proxy.URL+"/directory", "merge", proxy.URL)
	wantAdvice(t, "401 Unauthorized (after a redirect to "+target.URL+")\n", "merge", proxy.URL+"/directory")
	if out, _ := exec.Command("fci", "merge", target.URL+"/error").CombinedOutput(); !strings.Contains(string(out), "invalid character") { //nolint:gosec // The URL is the test's.
		t.Errorf("a peer's error is taken for a file of the user's: %s", out)
	}
	wantAdvice(t, "write http:// or https:// before it", "merge", strings.TrimPrefix(proxy.URL, "http://")+"/directory")
}
