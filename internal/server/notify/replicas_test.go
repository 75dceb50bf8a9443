package notify_test

import (
	"database/sql"
	"strings"
	"testing"
	"time"

	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/internal/testing/pgtest"
)

func TestASenderWithoutTheDatabaseStopsAndLaterSendsTheCurrentView(t *testing.T) {
	t.Parallel()
	database := pgtest.New(t)
	c := clusterAt(t, database.Database(t))
	c.subscribe("/")
	n := c.replica(first)
	underWay := c.expect(first)
	database.Freeze()
	receive(t, "end to the request", underWay.cancelled)
	c.offer(n, second)
	c.expectNothing()
	database.Thaw()
	c.accept(second)
}

func TestANodeWithoutRivalsSendsWhileItsStoreFails(t *testing.T) {
	c := newCluster(t)
	c.subscribe("/")
	n := c.replica(first)
	c.accept(first)
	moveFormatOn(t, c.location)
	fcitest.Eventually(t, true, func() bool { return strings.Contains(status(t, n).Store.Error, "format version 99") })
	time.Sleep(abandonedAfter)
	c.offer(n, second)
	c.accept(second)
}

func moveFormatOn(t *testing.T, path string) {
	db, err := sql.Open("sqlite", "file:"+path+"?_pragma=busy_timeout(10000)")
	must(t, err)
	defer db.Close()
	_, err = db.ExecContext(t.Context(), `UPDATE fci_schema SET version = 99`)
	must(t, err)
}

func TestAPartnerThatTheLeaderLacksIsServedByAnotherReplica(t *testing.T) {
	t.Parallel()
	c := clusterAt(t, pgtest.New(t).Database(t))
	id := c.subscribe("/")
	older := fcitest.Start(t, strings.Replace(c.settings(""), "studio", "another", 1), map[string]string{"a.json": fcitest.HTTPIn(first)})
	lease := func() (store.Lease, bool) {
		all, err := c.store.OwnLeases(t.Context())
		must(t, err)
		l, found := all[id]
		return l, found
	}
	fcitest.Eventually(t, true, func() bool { _, found := lease(); return found })
	if got := status(t, older).Subscriptions; len(got) != 1 || !strings.Contains(got[0].Error, "does not allow it") {
		t.Errorf("the status has %+v", got)
	}
	c.expectNothing()

	newer := c.replica(second)
	c.accept(second)
	must(t, newer.ReloadWith(t, c.settings("")))
	c.offer(newer, third)
	fcitest.Eventually(t, "", func() string { l, _ := lease(); return l.Holder })
	c.expectNothing()
	must(t, c.store.Unsubscribe(t.Context(), "studio", id))
}
