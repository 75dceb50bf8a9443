package main

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"
)

// nginxTuning keeps the file and the connections open.
const nginxTuning = "open_file_cache max=16; keepalive_requests 100000000;"

// nginxCache is that of examples/cache.
const nginxCache = `proxy_cache_path %s keys_zone=fci:1m; ` + nginxTuning + `
  server { listen %s; location / { proxy_pass %s; proxy_http_version 1.1; proxy_cache fci; proxy_cache_lock on; proxy_cache_revalidate on; } }`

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
		return b.serve(listen, b.path("served.json"), "--max-age", "1s"), nil
	})
	if err != nil {
		return err
	}
	defer ours.stop()
	stock, err := b.nginxFor(ours.body, "")
	if err != nil {
		return err
	}
	defer stock.stop()
	tuned, err := b.nginxFor(ours.body, nginxTuning)
	if err != nil {
		return err
	}
	defer tuned.stop()
	cached, err := b.nginx(func(listen string) string {
		return fmt.Sprintf(nginxCache, b.path("cache"+listen), listen, strings.TrimSuffix(ours.url, "/fcimap"))
	})
	if err != nil {
		return err
	}
	defer cached.stop()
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
	m, err := b.compare(b.wrk(ours.url), b.wrk(stock.url), b.wrk(tuned.url), b.wrk(bare.url), b.wrk("-s", b.path("filter.lua"), ours.url+"/filtered"), b.wrk(cached.url))
	if err != nil {
		return err
	}
	reportRates("GET /fcimap, "+size, m)
	reportBeside("GET /fcimap through a caching nginx, "+size, "%.0f/s", m[5][0], "our GET", m[0][0])
	report("repeated filter, "+size, "%.0f/s", m[4][0], "our GET", m[0][0], m[4][0]/m[0][0], atLeast(0.5))
	conditional := func(s *server) func() ([]float64, error) { return b.wrk("-H", "If-None-Match: "+s.etag, s.url) }
	if m, err = b.compare(conditional(ours), conditional(stock), conditional(tuned), conditional(bare)); err != nil {
		return err
	}
	reportRates("304 for "+size, m)
	return nil
}

func (b *bench) nginxFor(body []byte, tuning string) (*server, error) {
	if err := os.WriteFile(b.path("fcimap"), body, 0o644); err != nil {
		return nil, err
	}
	return b.nginx(func(listen string) string {
		return fmt.Sprintf("%s server { listen %s; root %s; default_type application/alto-cdni-fcimap+json; }", tuning, listen, b.dir)
	})
}

// reportRates takes the rates of fci, stock nginx, tuned nginx and bare Echo.
func reportRates(measure string, rates [][]float64) {
	for i, peer := range []string{"stock nginx", "tuned nginx", "bare Echo"} {
		reportBeside(measure, "%.0f/s", rates[0][0], peer, rates[i+1][0])
	}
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
