package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"syscall"
	"time"
)

var requestRate = regexp.MustCompile(`Requests/sec:\s*([0-9.]+)`)

func (b *bench) wrk(args ...string) func() ([]float64, error) {
	return func() ([]float64, error) {
		duration := fmt.Sprintf("-d%.0fs", b.load.Seconds())
		out, err := exec.Command("taskset", append([]string{"-c", "1", "wrk", "-t1", "-c32", duration}, args...)...).CombinedOutput()
		match := requestRate.FindSubmatch(out)
		if err != nil || match == nil || bytes.Contains(out, []byte("Non-2xx")) || bytes.Contains(out, []byte("Socket errors")) {
			return nil, fmt.Errorf("wrk failed: %s", out)
		}
		rate, err := strconv.ParseFloat(string(match[1]), 64)
		return []float64{rate}, err
	}
}

type server struct {
	cmd       *exec.Cmd
	url, etag string
	body      []byte
}

// startServer runs a command on a free port, and returns once it serves /fcimap.
func startServer(command func(listen string) ([]string, error)) (*server, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	args, err := command(address)
	if err != nil {
		return nil, err
	}
	s := &server{cmd: exec.Command("taskset", append([]string{"-c", "0"}, args...)...), url: "http://" + address + "/fcimap"}
	s.cmd.Stderr = os.Stderr
	if err := s.cmd.Start(); err != nil {
		return nil, err
	}
	for range 1200 {
		if err = s.fetch(); err == nil {
			return s, nil
		}
		time.Sleep(50 * time.Millisecond)
	}
	s.stop()
	return nil, fmt.Errorf("%s did not start: %w", args[0], err)
}

func (s *server) fetch() error {
	client := http.Client{Transport: &http.Transport{DisableCompression: true, DisableKeepAlives: true}}
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	reply, err := client.Get(s.url)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	s.etag = reply.Header.Get("ETag")
	s.body, err = io.ReadAll(reply.Body)
	return err
}

func (s *server) stop() { stopProcess(s.cmd) }

func stopProcess(cmd *exec.Cmd) {
	if cmd.Process.Signal(syscall.SIGTERM) == nil {
		_ = cmd.Wait() // How it ended says nothing of the figures.
	}
}

// serve returns the command line of a node with a store of its own.
func (b *bench) serve(listen string, args ...string) []string {
	b.nodes++
	state := b.path(fmt.Sprint("state", b.nodes, ".db"))
	return append([]string{b.fci, "serve", "--listen", listen, "--admin-listen", "127.0.0.1:0", "--log-level", "error", "--state", state}, args...)
}

func (b *bench) nginx(servers func(listen string) string) (*server, error) {
	return startServer(func(listen string) ([]string, error) {
		config := b.path(listen + ".conf")
		return []string{"nginx", "-e", "stderr", "-c", config}, os.WriteFile(config, fmt.Appendf(nil, nginxConfig, b.dir, listen, servers(listen)), 0o644)
	})
}

// nginxConfig sends files as Debian's configuration does, with no log.
const nginxConfig = `daemon off; master_process off; pid %[1]s/%[2]s.pid; error_log stderr;
events {}
http {
  access_log off; sendfile on; tcp_nopush on;
  client_body_temp_path %[1]s; proxy_temp_path %[1]s; fastcgi_temp_path %[1]s; uwsgi_temp_path %[1]s; scgi_temp_path %[1]s;
  %[3]s
}`
