package node_test

import (
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/lifecycle"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/server"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

// restartFollower starts a follower of url whose state is in dir.
func restartFollower(t *testing.T, dir, url, settings string) *fcitest.Node {
	return fcitest.Start(t, followerSettings(dir, url, settings), map[string]string{"baseline.json": fcitest.HTTPIn(right)})
}

func followerSettings(dir, url, settings string) string {
	return fmt.Sprintf("state: %s\npoll: 20ms\nsources: [{name: acme, url: '%s', %s}]", dir, url, settings)
}

// restartAfterOutage stops a follower while its peer is down, and returns the last confirmation.
func restartAfterOutage(t *testing.T) (dir string, p *peer, confirmed time.Time) {
	dir, p = t.TempDir(), newPeer(t, serving(fcitest.HTTPIn(left)))
	n := restartFollower(t, dir, p.URL, "")
	awaitState(t, n, lifecycle.OK)
	p.awaitRequests(t, 3)
	p.set(failing)
	confirmed = awaitState(t, n, lifecycle.Stale).Confirmed.Truncate(time.Millisecond)

	// It is stored before any shutdown, so a crash would keep it too.
	s, err := store.Open(t.Context(), dir, "")
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	fcitest.Eventually(t, confirmed, func() time.Time {
		peers, _ := s.Peers(t.Context())
		return peers["acme"].Confirmed.UTC()
	})
	n.Stop()
	return dir, p, confirmed
}

func TestARestartInAnOutageKeepsCoverageUntilMaxStale(t *testing.T) {
	t.Parallel()
	dir, p, confirmed := restartAfterOutage(t)
	for range 2 { // A restart is no confirmation.
		n := restartFollower(t, dir, p.URL, "baseline: baseline.json")
		servesNow(t, n, httpIn(t, left))
		if s := status(t, n).Sources[0]; s.State != lifecycle.Stale || !s.Confirmed.Equal(confirmed) {
			t.Errorf("got %+v, want it stale and confirmed at %v", s, confirmed)
		}
		n.Stop()
	}

	maxStale := time.Since(confirmed) + time.Second
	n := restartFollower(t, dir, p.URL, "max-stale: "+maxStale.String())
	fcitest.Eventually(t, true, func() bool { return status(t, n).Sources[0].State != lifecycle.Stale })
	if n.Serves(t, ""); time.Since(confirmed) < maxStale {
		t.Error("the offers were withdrawn early")
	}
	n.Stop()

	n = restartFollower(t, dir, p.URL, "max-stale: "+maxStale.String())
	servesNow(t, n, "")
	p.set(serving(fcitest.HTTPIn(right)))
	n.Serves(t, httpIn(t, right))
}

func TestAStoredDocumentIsForItsURLAndUnderTodaysPolicy(t *testing.T) {
	t.Parallel()
	dir, p, _ := restartAfterOutage(t)
	for url, settings := range map[string]string{p.URL + "/moved": "", p.URL: "advertise: false"} {
		n := restartFollower(t, dir, url, settings)
		servesNow(t, n, "")
		n.Stop()
	}
}

func TestARestartKeepsDrains(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	start := func() *fcitest.Node {
		return fcitest.Start(t, "state: "+dir+"\nsources: [{file: a.json}, {file: b.json}]", map[string]string{"a.json": fcitest.HTTPIn(left), "b.json": fcitest.HTTPIn(right)})
	}
	n := start()
	for _, step := range [][2]string{{http.MethodPut, "?source=a"}, {http.MethodPut, ""}, {http.MethodDelete, ""}, {http.MethodDelete, "?source=a"}} {
		before := fcitest.Get(t, n.PartnerURL+"/fcimap").Body
		drain(t, n, step[0], step[1])
		after := fcitest.Get(t, n.PartnerURL+"/fcimap").Body
		n.Stop()
		n = start()
		if got := fcitest.Get(t, n.PartnerURL+"/fcimap").Body; got != after || got == before {
			t.Errorf("after %v and a restart, got %s, want %s", step, got, after)
		}
	}
}

func TestStateIsInTheUsersDirectoryByDefault(t *testing.T) {
	base := t.TempDir()
	t.Setenv("XDG_STATE_HOME", base)
	c := config.Default()
	c.ID, c.Listen, c.AdminListen = "edge-1", "127.0.0.1:0", "127.0.0.1:0"
	s, err := server.Start(t.Context(), c, slog.New(slog.DiscardHandler), server.Reloading{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Wait() })
	if _, err := os.Stat(filepath.Join(base, "fci", "edge-1", "state.db")); err != nil {
		t.Error(err)
	}
}

func TestNewLimitsApplyToPushedSourcesAsAfterARestart(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, "", nil)
	replicaPush(t, n, left)
	if err := n.ReloadWith(t, "limits: {document: 50}"); err != nil {
		t.Fatal(err)
	}
	n.Serves(t, "")
	if s := status(t, n).Sources[0]; s.Error == "" {
		t.Errorf("the status does not say why: %+v", s)
	}
}

func TestAnExpiredPeersBaselineStaysOut(t *testing.T) {
	t.Parallel()
	dir, p, _ := restartAfterOutage(t)
	time.Sleep(50 * time.Millisecond)
	n := restartFollower(t, dir, p.URL, "baseline: baseline.json, max-stale: 40ms")
	if s := status(t, n).Sources[0]; s.State != lifecycle.Expired || strings.Contains(n.Log.String(), "sources=1") {
		t.Fatalf("after a restart it is %s:\n%s", s.State, n.Log)
	}
	if err := n.ReloadWith(t, followerSettings(dir, p.URL, "baseline: baseline.json, max-stale: 1h")); err != nil {
		t.Fatal(err)
	}
	if got := fcitest.Get(t, n.PartnerURL+"/fcimap").Body; strings.Contains(got, right) {
		t.Errorf("after a reload it serves %s", got)
	}
}

func TestADrainedSourceDoesNotSlipBackUnderAnotherName(t *testing.T) {
	t.Parallel()
	dir, files := t.TempDir(), map[string]string{"a.json": fcitest.HTTPIn(left), "a.txt": fcitest.HTTPIn(right)}
	n := fcitest.Start(t, "state: "+dir+"\nsources: [{file: a.json}, {file: a.txt}]", files)
	drain(t, n, http.MethodPut, "?source=a-2")
	shorter := "state: " + dir + "\nsources: [{file: a.txt}]"
	if err := n.ReloadWith(t, shorter); !strings.Contains(fmt.Sprint(err), `"a-2" would be in service as "a"`) {
		t.Errorf("the reload gave %v", err)
	}
	servesNow(t, n, httpIn(t, left))
	n.Stop()

	n = fcitest.Start(t, shorter, files)
	if stray := fmt.Sprint(status(t, n).StrayDrains); stray != "[a-2]" || !strings.Contains(n.Log.String(), "names=[a-2]") || strings.Contains(n.Log.String(), "store is new") {
		t.Errorf("the status has %s, and the log:\n%s", stray, n.Log)
	}
}
