//go:build unix

// Package player plays a small stream with hls.js or dash.js in Chromium, for tests.
// FCI_TEST_PLAYERS names the folder in which npm has installed the two.
package player

import (
	"context"
	_ "embed"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/cdni-fci/fci/internal/testing/chromium"
	"github.com/cdni-fci/fci/internal/testing/daemon"
)

//go:embed page.html
var pageHTML string

// A Page is a player in a browser of its own, on an origin of its own. It reaches only
// 127.0.0.1, which is also the address of every name under .example.
type Page struct {
	tb      testing.TB
	browser context.Context
}

// PlayHLS starts hls.js. Its config is a JavaScript object.
func PlayHLS(tb testing.TB, url, config string) *Page {
	tb.Helper()
	p := open(tb, "hls.js/dist/hls.min.js")
	p.Eval(fmt.Sprintf("playHLS(%q, %s)", url, config))
	return p
}

// PlayDASH starts dash.js. Its settings are a JavaScript object.
func PlayDASH(tb testing.TB, url, settings string) *Page {
	tb.Helper()
	p := open(tb, "dashjs/dist/modern/umd/dash.all.min.js")
	p.Eval(fmt.Sprintf("playDASH(%q, %s)", url, settings))
	return p
}

// Eval returns the value of a JavaScript expression as text. It can use video, player and errors.
func (p *Page) Eval(expression string) string {
	p.tb.Helper()
	result, err := chromedp.Run(p.browser, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil {
		p.tb.Fatal(err)
	}
	return result
}

// Reaches waits until the stream has played up to a second, and fails if the player gives up first.
func (p *Page) Reaches(second int) {
	p.tb.Helper()
	deadline := time.Now().Add(time.Minute + time.Duration(second)*time.Second)
	for p.Eval(fmt.Sprint("video.currentTime >= ", second)) != "true" {
		if p.Eval("failed") == "true" || time.Now().After(deadline) {
			p.tb.Fatalf("the player stopped at %s s, with the errors [%s]", p.Eval("video.currentTime"), p.Eval("errors"))
		}
		time.Sleep(100 * time.Millisecond)
	}
}

func open(tb testing.TB, script string) *Page {
	tb.Helper()
	site := serveSite(tb, script)
	ctx := chromium.Start(tb, 5*time.Minute,
		chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("autoplay-policy", "no-user-gesture-required"),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP *.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))
	if err := chromedp.Do(ctx, chromedp.Navigate(site)); err != nil {
		tb.Fatal(err)
	}
	return &Page{tb, ctx}
}

// serveSite returns the URL of a page that loads a player's script.
func serveSite(tb testing.TB, script string) string {
	tb.Helper()
	folder := os.Getenv("FCI_TEST_PLAYERS")
	file := filepath.Join(folder, "node_modules", script)
	if _, err := os.Stat(file); folder == "" || err != nil {
		daemon.Missing(tb, script+" (in FCI_TEST_PLAYERS)")
	}
	routes := http.NewServeMux()
	routes.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, pageHTML) })
	routes.HandleFunc("/player.js", func(w http.ResponseWriter, r *http.Request) { http.ServeFile(w, r, file) })
	site := httptest.NewServer(routes)
	tb.Cleanup(site.Close)
	return site.URL
}
