package node_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
	"github.com/cdni-fci/fci/internal/testing/pgtest"
)

func TestReplicasWorkThroughAPoolerAndLeaveNothingInIt(t *testing.T) {
	t.Parallel()
	cluster := pgtest.New(t)
	database := cluster.Database(t)
	pgtest.Exec(t, database, `ALTER ROLE fci SET synchronous_commit = off`)
	pooled := cluster.Pooled(t, database, "default_pool_size = 1") // So all clients share one session.
	all := startReplicas(t, pooled, "")
	for i, n := range all {
		prefix := fmt.Sprintf("10.%d.0.0/16", i)
		replicaPush(t, n, prefix)
		all.agree(t, "HTTP: "+prefix)
	}
	drain(t, all[0], http.MethodPut, "?source=edge")
	all.agree(t, "")
	pgtest.Exec(t, pooled, `DO $$ BEGIN
		ASSERT current_setting('synchronous_commit') = 'off', 'synchronous_commit was left';
		ASSERT current_setting('idle_in_transaction_session_timeout') = '0', 'a timeout was left';
		ASSERT NOT EXISTS (SELECT FROM pg_prepared_statements), 'a prepared statement was left';
		ASSERT NOT EXISTS (SELECT FROM pg_listening_channels()), 'a LISTEN was left';
		ASSERT NOT EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory'), 'a lock was left';
	END $$`)
}

func TestADrainThroughAPoolerSurvivesACrashOfTheDatabase(t *testing.T) {
	t.Parallel()
	cluster := pgtest.New(t)
	database := cluster.Database(t)
	for _, statement := range []string{`ALTER SYSTEM SET synchronous_commit = off`, `ALTER SYSTEM SET wal_writer_delay = '10s'`, `SELECT pg_reload_conf()`} {
		pgtest.Exec(t, database, statement)
	}
	pooled := cluster.Pooled(t, database, "server_lifetime = 0") // So each transaction gets a new session.
	n := fcitest.Start(t, fmt.Sprintf("{id: n, state: '%s&default_query_exec_mode=exec'}", pooled), nil)
	replicaPush(t, n, left)
	pgtest.Exec(t, database, `CHECKPOINT`)
	drain(t, n, http.MethodPut, "?source=edge")
	cluster.Stop()
	cluster.Start()
	pgtest.Exec(t, database, `DO $$ BEGIN ASSERT EXISTS (SELECT FROM fci_drains), 'the drain was lost'; END $$`)
}
