package router_test

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/router"
)

func TestAFollowerKeepsTheLastGoodOffersUntilTheyExpire(t *testing.T) {
	var document atomic.Value
	document.Store(fcitest.HTTPIn("192.0.2.0/24"))
	peer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, document.Load().(string)) }))
	defer peer.Close()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var log fcitest.Log
	follow := func(maxStale time.Duration) func() string {
		f, err := router.Follow(ctx, slog.New(slog.NewTextHandler(&log, nil)), router.Peer{
			Source: router.Source{Name: "a", Redirect: router.Redirect{DNS: "a.example"}},
			URL:    peer.URL, Client: alto.Client{Poll: 10 * time.Millisecond}, MaxStale: maxStale,
		})
		if err != nil {
			t.Fatal(err)
		}
		return func() string {
			p, _ := f.Router().Plan(router.Content{Host: "video.example"})
			return p.Decide(at("192.0.2.1")).Target
		}
	}
	patient, hasty := follow(time.Hour), follow(300*time.Millisecond)
	fcitest.Eventually(t, "a.example", patient)
	fcitest.Eventually(t, "a.example", hasty)

	document.Store(`{"fcimap":1}`)
	fcitest.Eventually(t, "", hasty)
	if patient() == "" || !strings.Contains(log.String(), "source failed") {
		t.Errorf("the offers went early, or the log lacks why: %s", &log)
	}
	document.Store(fcitest.HTTPIn("192.0.2.0/25"))
	fcitest.Eventually(t, "a.example", hasty)
	stop()
	fcitest.Eventually(t, "", patient)
}
