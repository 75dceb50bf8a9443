//go:build unix

// Package chromium starts a headless browser for a test.
package chromium

import (
	"context"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/cdni-fci/fci/internal/testing/daemon"
)

// Start returns the context of a browser that ends with the test, or after its lifetime. It
// reaches only 127.0.0.1, unless more has other rules for names.
func Start(tb testing.TB, lifetime time.Duration, more ...chromedp.ExecAllocatorOption) context.Context {
	tb.Helper()
	common := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(daemon.Find(tb, "chromium")),
		chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	}
	ctx, cancel := context.WithTimeout(context.Background(), lifetime)
	tb.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, slices.Concat(chromedp.DefaultExecAllocatorOptions[:], common, more)...)
	tb.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	tb.Cleanup(cancel)
	return ctx
}
