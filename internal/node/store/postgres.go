package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"regexp"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

const (
	channel          = "fci"
	diskFull         = "53100"
	lockNotAvailable = "55P03"
	reconnect        = 500 * time.Millisecond
	// pooledInterval is how often the store is read where no notices can come.
	pooledInterval = 250 * time.Millisecond
	// answerTimeout is how long a silent server has before it counts as away.
	answerTimeout = 3 * time.Second
)

// ambiguous finds a password with a bare delimiter, part of which would be taken for
// the host or the database, and shown.
var ambiguous = regexp.MustCompile(`://.*[/?#@].*@`)

type postgresEngine struct{ config *pgx.ConnConfig }

func openPostgres(_ context.Context, location, node string) (*Store, error) {
	if ambiguous.MatchString(location) {
		return nil, errors.New("the PostgreSQL URL is ambiguous; in a user name or password write @ as %40, / as %2F, ? as %3F and # as %23")
	}
	config, err := pgx.ParseConfig(location)
	if err != nil { // Its text may hold the password.
		return nil, errors.New("the PostgreSQL URL is malformed, or a file that it names cannot be read")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 5*time.Second)
	// A pooler may give each transaction another session, so no statement is prepared by name.
	if config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	db := stdlib.OpenDB(*config, stdlib.OptionShouldPing(func(context.Context, stdlib.ShouldPingParams) bool { return true }))
	db.SetMaxOpenConns(4)
	address := net.JoinHostPort(config.Host, fmt.Sprint(config.Port))
	return &Store{Location: "postgres://" + address + "/" + config.Database, db: db, node: node, engine: postgresEngine{config}}, nil
}

// begin sets, for this transaction alone, that its commit is on disk even if the server's
// default is laxer, and that a replica which vanishes in it keeps no other waiting.
func (postgresEngine) begin(ctx context.Context, tx *sql.Tx) error {
	_, err := tx.ExecContext(ctx, `
		SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
		SET LOCAL idle_in_transaction_session_timeout = '30s'`)
	return err
}

func (e postgresEngine) lockSchema(ctx context.Context, tx *sql.Tx) (exists bool, err error) {
	if _, err := tx.ExecContext(ctx, `SET LOCAL lock_timeout = '100ms'; SELECT pg_advisory_xact_lock(hashtext('fci_schema'))`); err != nil {
		return false, err
	}
	return e.hasTable(ctx, tx, "fci_schema")
}

func (postgresEngine) excludeWriters(ctx context.Context, tx *sql.Tx) error {
	_, err := tx.ExecContext(ctx, `LOCK TABLE fci_schema IN ACCESS EXCLUSIVE MODE`)
	return err
}

func (postgresEngine) isLocked(err error) bool {
	e, ok := errors.AsType[*pgconn.PgError](err)
	return ok && e.Code == lockNotAvailable
}

// hasTable looks along the whole search path, as the queries do. Otherwise a schema
// added at its front would get empty tables, and every drain would be undone.
func (postgresEngine) hasTable(ctx context.Context, tx *sql.Tx, name string) (exists bool, err error) {
	err = tx.QueryRowContext(ctx, `SELECT count(*) > 0 FROM pg_tables WHERE tablename = $1 AND schemaname = ANY (current_schemas(false))`, name).Scan(&exists)
	return exists, err
}

func (postgresEngine) notify(ctx context.Context, tx *sql.Tx, node string) error {
	_, err := tx.ExecContext(ctx, `SELECT pg_notify($1, $2)`, channel, node)
	return err
}

func (e postgresEngine) listen(ctx context.Context, node string, changed func()) {
	for {
		e.listenOnce(ctx, node, changed)
		select {
		case <-ctx.Done():
			return
		case <-time.After(reconnect):
		}
	}
}

// listenOnce returns when its connection fails. The caller's own reads report that.
func (e postgresEngine) listenOnce(ctx context.Context, node string, changed func()) {
	conn, err := pgx.ConnectConfig(ctx, e.config)
	if err != nil {
		return
	}
	defer func() { _ = conn.Close(ctx) }()
	// A pooler makes up the process id that it gives a client. A LISTEN would stay behind
	// in a session that others use, so there the store is only read more often.
	var process uint32
	if conn.QueryRow(ctx, `SELECT pg_backend_pid()`, pgx.QueryExecModeSimpleProtocol).Scan(&process) != nil {
		return
	}
	if process != conn.PgConn().PID() {
		_ = conn.Close(ctx)
		for ticks := time.Tick(pooledInterval); ; changed() {
			select {
			case <-ctx.Done():
				return
			case <-ticks:
			}
		}
	}
	if _, err := conn.Exec(ctx, `LISTEN `+channel); err != nil {
		return
	}
	changed() // Anything may have happened while nobody listened.
	for {
		notice, err := conn.WaitForNotification(ctx)
		if err != nil {
			return
		}
		if notice.Payload == node {
			changed()
		}
	}
}

func (postgresEngine) reach(ctx context.Context, db *sql.DB) error {
	ctx, cancel := context.WithTimeoutCause(ctx, answerTimeout, fmt.Errorf("the database did not answer within %s", answerTimeout))
	defer cancel()
	if err := db.PingContext(ctx); err != nil {
		return cmp.Or(context.Cause(ctx), err)
	}
	return nil
}

func (postgresEngine) queryTimeout() time.Duration { return 5 * time.Second }

func (postgresEngine) isFull(err error) bool {
	e, ok := errors.AsType[*pgconn.PgError](err)
	return ok && e.Code == diskFull
}
