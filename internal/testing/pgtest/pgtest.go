//go:build unix

// Package pgtest runs a throwaway PostgreSQL cluster on loopback for tests, from
// Debian's binaries.
package pgtest

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/cdni-fci/fci/internal/testing/daemon"
)

// Password is in every URL, so that a test can look for it where it must not be.
const Password = "not-for-the-log"

// A Cluster is a server that lives until its test ends.
type Cluster struct {
	tb           testing.TB
	bin, dir     string
	port         string
	owner        *syscall.Credential // nil for the current user
	server       *exec.Cmd           // nil while stopped
	frozen       []int
	lastDatabase atomic.Int64
}

// New starts a cluster. Without PostgreSQL it skips the test or, if FCI_TEST_NO_SKIP
// is set, fails it.
func New(tb testing.TB) *Cluster {
	tb.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if len(found) == 0 {
		daemon.Missing(tb, "PostgreSQL, under /usr/lib/postgresql,")
	}
	c := &Cluster{tb: tb, bin: filepath.Dir(found[len(found)-1])}
	var err error
	c.dir, err = os.MkdirTemp("", "pgtest") // Another user cannot enter tb.TempDir.
	c.must(err)
	tb.Cleanup(func() {
		c.Stop()
		c.must(os.RemoveAll(c.dir))
	})
	password := filepath.Join(c.dir, "password")
	c.must(os.WriteFile(password, []byte(Password), 0o600))
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root.
		account, err := user.Lookup("postgres")
		c.must(err)
		uid, _ := strconv.Atoi(account.Uid)
		gid, _ := strconv.Atoi(account.Gid)
		c.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		c.must(os.Chown(c.dir, uid, gid))
		c.must(os.Chown(password, uid, gid))
	}
	initdb := c.command("initdb", "-D", "data", "-U", "fci", "--pwfile", password, "-A", "md5", "-E", "UTF8", "--no-locale", "--no-sync")
	if output, err := initdb.CombinedOutput(); err != nil {
		tb.Fatalf("initdb: %v\n%s", err, output)
	}
	_, c.port, _ = net.SplitHostPort(daemon.FreeAddress(tb))
	c.Start()
	return c
}

func (c *Cluster) must(err error) {
	c.tb.Helper()
	if err != nil {
		c.tb.Fatal(err)
	}
}

func (c *Cluster) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(c.bin, name), args...) //nolint:gosec // The arguments are this file's.
	cmd.Dir, cmd.SysProcAttr = c.dir, daemon.AsUser(c.owner)
	return cmd
}

func (c *Cluster) url(database string) string {
	return fmt.Sprintf("postgres://fci:%s@127.0.0.1:%s/%s?sslmode=disable", Password, c.port, database)
}

// Start starts the stopped server on its port, and waits until it answers.
func (c *Cluster) Start() {
	c.tb.Helper()
	log, err := os.Create(filepath.Join(c.dir, "log"))
	c.must(err)
	defer log.Close()
	// No test cuts the power, so the server need not wait for the disk.
	server := c.command("postgres", "-D", "data", "-h", "127.0.0.1", "-p", c.port, "-k", "", "-c", "fsync=off", "-c", "shared_buffers=16MB")
	server.Stderr = log
	c.must(server.Start())
	c.server = server
	for deadline := time.Now().Add(time.Minute); execute(c.url("postgres"), "SELECT 1") != nil; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			text, _ := os.ReadFile(log.Name())
			c.tb.Fatalf("PostgreSQL did not start:\n%s", text)
		}
	}
}

// Stop ends the server as a crash would, with no checkpoint.
func (c *Cluster) Stop() {
	if c.Thaw(); c.server != nil {
		c.must(c.server.Process.Signal(syscall.SIGQUIT))
		_ = c.server.Wait() // Any status will do.
		c.server = nil
	}
}

// Freeze suspends the server and its children, so that connections stay open and silent.
func (c *Cluster) Freeze() {
	suspend := func(pid int) {
		if syscall.Kill(pid, syscall.SIGSTOP) == nil { // A child may just have ended.
			c.frozen = append(c.frozen, pid)
		}
	}
	parent := c.server.Process.Pid
	suspend(parent)
	// Each child leads its own process group, so no one signal reaches them all.
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	for _, path := range stats {
		text, _ := os.ReadFile(path)
		_, rest, _ := strings.Cut(string(text), "(postgres) ")
		if fields := strings.Fields(rest); len(fields) > 1 && fields[1] == strconv.Itoa(parent) {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			suspend(pid)
		}
	}
}

// Thaw undoes [Cluster.Freeze].
func (c *Cluster) Thaw() {
	for _, pid := range c.frozen {
		_ = syscall.Kill(pid, syscall.SIGCONT) // It may have been ending when it was suspended.
	}
	c.frozen = nil
}

// Database returns the URL of a new, empty database.
func (c *Cluster) Database(tb testing.TB) string {
	tb.Helper()
	name := fmt.Sprint("test", c.lastDatabase.Add(1))
	Exec(tb, c.url("postgres"), "CREATE DATABASE "+name)
	return c.url(name)
}

// Exec runs statements in the database at a URL.
func Exec(tb testing.TB, url, statements string) {
	tb.Helper()
	if err := execute(url, statements); err != nil {
		tb.Fatal(err)
	}
}

func execute(url, statements string) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	conn, err := pgx.Connect(ctx, url)
	if err != nil {
		return err
	}
	defer func() { _ = conn.Close(ctx) }()
	_, err = conn.Exec(ctx, statements)
	return err
}
