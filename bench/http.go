package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"syscall"
	"time"

	"github.com/labstack/echo/v4"
)

// nginxConfig sends files as Debian's configuration does, with no log.
const nginxConfig = `daemon off; master_process off; pid %[1]s/%[2]s.pid; error_log stderr;
events {}
http {
  access_log off; sendfile on; tcp_nopush on; %[3]s
  client_body_temp_path %[1]s; proxy_temp_path %[1]s; fastcgi_temp_path %[1]s; uwsgi_temp_path %[1]s; scgi_temp_path %[1]s;
  server { listen %[2]s; root %[1]s; default_type application/alto-cdni-fcimap+json; }
}`

// nginxTuning keeps the file and the connections open.
const nginxTuning = "open_file_cache max=16; keepalive_requests 100000000;"

const filterScript = `wrk.method = "POST"
wrk.headers["Content-Type"] = "application/alto-cdni-fcimapfilter+json"
wrk.body = '{"capabilities":[{"name":"delivery_protocol","values":["HTTP"]}]}'`

// http gives each server core 0, and wrk core 1.
func (b *bench) http() error {
	if err := os.WriteFile(b.path("filter.lua"), []byte(filterScript), 0o644); err != nil {
		return err
	}
	return errors.Join(b.httpAt("1 KB", 43), b.httpAt("1 MB", 52_000))
}

func (b *bench) httpAt(size string, prefixes int) error {
	if err := writeMap(b.path("served.json"), scattered(prefixes)); err != nil {
		return err
	}
	ours, err := startServer(func(listen string) ([]string, error) {
		return []string{b.fci, "serve", b.path("served.json"), "--listen", listen, "--admin-listen", "127.0.0.1:0", "--log-level", "error", "--state", b.path("state.db")}, nil
	})
	if err != nil {
		return err
	}
	defer ours.stop()
	stock, err := b.nginx(ours.body, "")
	if err != nil {
		return err
	}
	defer stock.stop()
	tuned, err := b.nginx(ours.body, nginxTuning)
	if err != nil {
		return err
	}
	defer tuned.stop()
	bare, err := startServer(func(listen string) ([]string, error) {
		self, err := os.Executable()
		return []string{self, "-bare", listen, b.path("fcimap")}, err
	})
	if err != nil {
		return err
	}
	defer bare.stop()
	if !bytes.Equal(ours.body, stock.body) || !bytes.Equal(ours.body, tuned.body) {
		return errors.New("fci and nginx serve different bytes")
	}
	m, err := b.compare(b.wrk(ours.url), b.wrk(stock.url), b.wrk(tuned.url), b.wrk(bare.url), b.wrk("-s", b.path("filter.lua"), ours.url+"/filtered"))
	if err != nil {
		return err
	}
	reportRates("GET /fcimap, "+size, m, atLeast(1))
	report("repeated filter, "+size, "%.0f/s", m[4][0], "our GET", m[0][0], m[4][0]/m[0][0], atLeast(0.5))
	conditional := func(s *server) func() ([]float64, error) { return b.wrk("-H", "If-None-Match: "+s.etag, s.url) }
	if m, err = b.compare(conditional(ours), conditional(stock), conditional(tuned), conditional(bare)); err != nil {
		return err
	}
	reportRates("304 for "+size, m, atLeast(0.8))
	return nil
}

func (b *bench) nginx(body []byte, tuning string) (*server, error) {
	return startServer(func(listen string) ([]string, error) {
		config := b.path(listen + ".conf")
		return []string{"nginx", "-e", "stderr", "-c", config},
			errors.Join(os.WriteFile(b.path("fcimap"), body, 0o644), os.WriteFile(config, fmt.Appendf(nil, nginxConfig, b.dir, listen, tuning), 0o644))
	})
}

// reportRates takes the rates of fci, stock nginx, tuned nginx and bare Echo.
func reportRates(measure string, rates [][]float64, t target) {
	ours, stock, tuned, bare := rates[0][0], rates[1][0], rates[2][0], rates[3][0]
	report(measure, "%.0f/s", ours, "stock nginx", stock, ours/stock, t)
	report(measure, "%.0f/s", ours, "tuned nginx", tuned, ours/tuned, t)
	fmt.Printf("| %s | %.0f/s | bare Echo: %.0f/s | %.2fx | | |\n", measure, ours, bare, ours/bare)
}

// serveBare shows what Echo and net/http cost with no timeouts, metrics or negotiation.
func serveBare(listen, file string) error {
	body, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	e := echo.New()
	e.HideBanner, e.HidePort = true, true
	e.GET("/fcimap", func(c echo.Context) error {
		if c.Response().Header().Set("ETag", `"1"`); c.Request().Header.Get("If-None-Match") != "" {
			return c.NoContent(http.StatusNotModified)
		}
		c.Response().Header().Set("Content-Length", strconv.Itoa(len(body)))
		return c.Blob(http.StatusOK, echo.MIMEApplicationJSON, body)
	})
	return e.Start(listen)
}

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
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	args, err := command(free.Addr().String())
	if err := errors.Join(err, free.Close()); err != nil {
		return nil, err
	}
	s := &server{cmd: exec.Command("taskset", append([]string{"-c", "0"}, args...)...), url: "http://" + free.Addr().String() + "/fcimap"}
	s.cmd.Stderr = os.Stderr
	if err := s.cmd.Start(); err != nil {
		return nil, err
	}
	for range 200 {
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
	reply, err := client.Get(s.url)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	s.etag = reply.Header.Get("ETag")
	s.body, err = io.ReadAll(reply.Body)
	return err
}

func (s *server) stop() {
	if s.cmd.Process.Signal(syscall.SIGTERM) == nil {
		_ = s.cmd.Wait() // How it ended says nothing of the figures.
	}
}
