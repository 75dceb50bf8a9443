//go:build unix

package pgtest

import (
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/daemon"
)

// Pooled starts PgBouncer in transaction mode, with further settings of its own, and
// returns the URL of a database through it.
func (c *Cluster) Pooled(tb testing.TB, database, settings string) string {
	tb.Helper()
	address := daemon.FreeAddress(tb)
	_, port, _ := net.SplitHostPort(address)
	if c.owner != nil { // It too refuses to run as root.
		settings += "\nuser = postgres"
	}
	dir := daemon.Folder(tb, map[string]string{
		"users": `"fci" "` + Password + `"`,
		"pgbouncer.ini": fmt.Sprintf(`[databases]
* = host=127.0.0.1 port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = md5
auth_file = users
pool_mode = transaction
server_login_retry = 1
%s
`, c.port, port, settings),
	})
	daemon.Start(tb, dir, address, "pgbouncer", "pgbouncer.ini")
	return strings.Replace(database, "127.0.0.1:"+c.port, address, 1)
}
