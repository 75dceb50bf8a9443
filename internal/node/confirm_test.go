package node_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/lifecycle"
	"github.com/cdni-fci/fci/internal/testing/daemon"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func cached(h http.HandlerFunc, age, cacheControl string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Age", age)
		w.Header().Set("Cache-Control", cacheControl)
		h(w, r)
	}
}

func TestAStaleReplyConfirmsOnlyUpToWhenItWentStale(t *testing.T) {
	t.Parallel()
	document := serving(fcitest.HTTPIn(left))
	p := newPeer(t, cached(document, "86400", "max-age=5"))
	n := follow(t, p.URL, "max-stale: 1h")
	p.awaitRequests(t, 3)
	if servesNow(t, n, ""); !strings.Contains(status(t, n).Sources[0].Error, "stale") {
		t.Errorf("%+v", status(t, n).Sources[0])
	}

	p.set(cached(document, "605", "max-age=5"))
	if age := *awaitState(t, n, lifecycle.Stale).Age; age < 600 || age > 660 {
		t.Errorf("the age is %v s, want 600", age)
	}
	n.Serves(t, "HTTP: "+left)

	p.set(cached(document, "605", "max-age=700"))
	if age := *awaitState(t, n, lifecycle.OK).Age; age > 60 {
		t.Errorf("a fresh reply has the age %v s", age)
	}

	p.set(cached(serving(fcitest.HTTPIn("192.0.2.0/26", right)), "605", "max-age=5"))
	n.Serves(t, "HTTP: 192.0.2.0/26") // It seems older than the one in hand, so it can only withdraw.
}

func keepAlives(t *testing.T) <-chan string {
	beat := make(chan string)
	go func() {
		for {
			select {
			case beat <- ": alive\n\n":
				time.Sleep(2 * time.Millisecond)
			case <-t.Context().Done():
				return
			}
		}
	}()
	return beat
}

func TestAStreamOfKeepAlivesIsChecked(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		poll http.HandlerFunc
		want string
	}{
		"a missed change": {serving(fcitest.HTTPIn(right)), "HTTP: " + right},
		"a stale cache":   {cached(serving(fcitest.HTTPIn(left)), "86400", "max-age=5"), ""},
		"a dead origin":   {failing, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			beat := keepAlives(t)
			p := newPeer(t, streaming(serving(fcitest.HTTPIn(left)), beat))
			n := follow(t, p.URL, "poll: 1h, max-stale: 2s")
			n.Serves(t, "HTTP: "+left)
			p.set(streaming(c.poll, beat))
			n.Serves(t, c.want)
		})
	}
}

// The manual says what such a cache hides, and how to make it tell.
func TestACachingNginxThatServesStaleRepliesMustAddAnAge(t *testing.T) {
	t.Parallel()
	origin := nodeWith(t, left, "max-age: 1s")
	address, _ := daemon.Nginx(t, daemon.Folder(t, nil), fmt.Sprintf(`
		proxy_cache_path cache keys_zone=fci:1m;
		map $upstream_cache_status $age { STALE 86400; UPDATING 86400; }
		server {
			listen ADDRESS;
			proxy_cache fci;
			proxy_cache_use_stale error;
			location /hides { proxy_pass %s/fcimap; }
			location /tells { proxy_pass %[1]s/cdnifci; add_header Age $age; }
		}`, origin.PartnerURL))
	hides, tells := follow(t, "http://"+address+"/hides", "max-stale: 1s"), follow(t, "http://"+address+"/tells", "max-stale: 1s")
	hides.Serves(t, "HTTP: "+left)
	tells.Serves(t, "HTTP: "+left)
	origin.Stop()
	tells.Serves(t, "")
	hides.Serves(t, "HTTP: "+left)
}
