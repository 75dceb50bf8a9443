//go:build unix

// Package daemon runs other people's servers on loopback for tests.
package daemon

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// Missing skips the test or, if FCI_TEST_NO_SKIP is set, fails it.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("FCI_TEST_NO_SKIP") != "" {
		tb.Fatal(what, "is not installed")
	}
	tb.Skip(what, "is not installed")
}

// Find returns the path of a program, which a user's PATH may lack if it is a server.
func Find(tb testing.TB, program string) string {
	tb.Helper()
	for _, name := range []string{program, "/usr/sbin/" + program} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(tb, program)
	return ""
}

// FreeAddress returns a host and port on loopback that nothing listens on. The port is below
// those that the kernel hands out, so that no other socket takes it before its server starts.
func FreeAddress(tb testing.TB) string {
	tb.Helper()
	const first, count = 10_000, 20_000
	for range count {
		address := fmt.Sprint("127.0.0.1:", first+(100*os.Getpid()+int(portsTried.Add(1)))%count)
		if free, err := net.Listen("tcp", address); err == nil {
			_ = free.Close()
			return address
		}
	}
	tb.Fatal("no port is free")
	return ""
}

var portsTried atomic.Int32

// Folder returns a temporary directory that holds files. Unlike tb.TempDir, it can be
// used by a server that has given up root.
func Folder(tb testing.TB, files map[string]string) string {
	tb.Helper()
	dir, err := os.MkdirTemp("", "fci-test")
	tb.Cleanup(func() { _ = os.RemoveAll(dir) })
	err = cmp.Or(err, os.Chmod(dir, 0o777)) //nolint:gosec // As the comment says.
	for name, text := range files {
		err = cmp.Or(err, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644)) //nolint:gosec // Likewise.
	}
	if err != nil {
		tb.Fatal(err)
	}
	return dir
}

// Start runs a program in dir until the test ends, and waits until it listens at
// address: a host and port, or the path of a socket.
func Start(tb testing.TB, dir, address, program string, args ...string) *os.Process {
	tb.Helper()
	cmd := exec.Command(Find(tb, program), args...) //nolint:gosec // The tests give the arguments.
	log, err := os.CreateTemp(dir, "log")
	if err != nil {
		tb.Fatal(err)
	}
	defer log.Close()
	cmd.Dir, cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = dir, log, log, AsUser(nil)
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM) // It may have gone already.
		_ = cmd.Wait()
		if text, _ := os.ReadFile(log.Name()); tb.Failed() {
			tb.Logf("%s wrote:\n%.4000s", program, text)
		}
	})
	network := "tcp"
	if filepath.IsAbs(address) {
		network = "unix"
	}
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if conn, err := net.Dial(network, address); err == nil {
			_ = conn.Close()
			return cmd.Process
		}
	}
	tb.Fatal(program, "did not start")
	return nil
}

// Nginx starts nginx with the given content of its http block, in which ADDRESS stands
// for where it is to listen. It returns that address.
func Nginx(tb testing.TB, dir, http string) (address string, process *os.Process) {
	tb.Helper()
	address = FreeAddress(tb)
	text := `daemon off; pid nginx.pid; events {}
http {
access_log off;
client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
` + strings.ReplaceAll(http, "ADDRESS", address) + "\n}\n"
	if err := os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return address, Start(tb, dir, address, "nginx", "-e", "stderr", "-p", dir, "-c", "nginx.conf")
}
