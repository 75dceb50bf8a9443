//go:build unix

package server_test

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/testing/daemon"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestTheSchemeComesFromTheViewersHop(t *testing.T) {
	n := steeringNode(t, "trusted-proxies: [127.0.0.1, 10.0.0.0/8]", nil)
	for _, c := range []struct{ name, addresses, schemes, want string }{
		{"both append", "192.0.2.1, 10.0.0.1", "https, http", "https"},
		{"TLS only inside", "192.0.2.1, 10.0.0.1", "http, https", "http"},
		{"one sets, one passes on", "192.0.2.1, 10.0.0.1", "https", "https"},
		{"one of three passes on", "192.0.2.1, 10.0.0.1, 10.0.0.2", "https, http", "https"},
		{"the viewer adds a scheme", "192.0.2.1, 10.0.0.1", "http, https, http", "https"},
		{"the viewer adds addresses", "10.0.0.9, 10.0.0.8, 192.0.2.1, 10.0.0.1", "https, http", "https"},
		{"the viewer adds both", "10.0.0.9, 192.0.2.1", "https, http", "http"},
		{"two lines", "192.0.2.1, 10.0.0.1", "https\r\nX-Forwarded-Proto: http", "https"},
		{"no scheme", "192.0.2.1, 10.0.0.1", "", "http"},
	} {
		got := view(t, n, "GET /a", videoHost, "X-Forwarded-For: "+c.addresses, "X-Forwarded-Proto: "+c.schemes)
		if got != "302 "+c.want+"://a.example/oc/a" {
			t.Errorf("%s: got %s", c.name, got)
		}
	}
}

const takesProxyProtocol = "trusted-proxies: [127.0.0.1]\nviewers: {proxy-protocol: true}"

func TestProxyProtocolIsBelievedOnlyFromTrustedProxies(t *testing.T) {
	n := steeringNode(t, "", nil)
	const outsider, insider = "PROXY TCP4 203.0.113.1 127.0.0.1 1 2\r\n", "PROXY TCP4 192.0.2.1 127.0.0.1 1 2\r\n"
	for _, c := range []struct{ yaml, header, forwarded, want string }{
		{"trusted-proxies: [127.0.0.1]", insider, "192.0.2.1", "400"},
		{takesProxyProtocol, insider, "203.0.113.1", "302"},
		{takesProxyProtocol, outsider, "192.0.2.1", "503"},
		{takesProxyProtocol, "", "192.0.2.1", "302"},
		{takesProxyProtocol, outsider + insider, "192.0.2.1", "400"},
		{takesProxyProtocol, "PROXY TCP4 junk\r\n", "192.0.2.1", ""},
		{strings.Replace(takesProxyProtocol, "127.0.0.1", "10.0.0.1", 1), insider, "192.0.2.1", "400"},
	} {
		reloadWith(t, n, viewerSource+c.yaml)
		conn, err := net.Dial("tcp", strings.TrimPrefix(n.ViewerURL, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprintf(conn, "%sGET /a HTTP/1.0\r\n%s\r\nX-Forwarded-For: %s\r\n\r\n", c.header, videoHost, c.forwarded)
		reply, _ := io.ReadAll(conn)
		conn.Close()
		_, status, _ := strings.Cut(string(reply), " ")
		status, _, _ = strings.Cut(status, " ")
		if status != c.want {
			t.Errorf("%+v: got %q", c, reply)
		}
	}
}

func TestProxyProtocolFromHAProxy(t *testing.T) {
	ca := fcitest.NewAuthority(t, "root")
	own := ca.Issue(t, "127.0.0.1")
	for _, c := range []struct{ scheme, viewers, server string }{
		{"http", "", "send-proxy"},
		{"http", "", "send-proxy-v2"},
		{"https", "tls: {cert: cert.pem, key: key.pem}", "send-proxy check-ssl verify none"},
		{"https", "tls: {cert: cert.pem, key: key.pem}", "send-proxy-v2 check-ssl verify none"},
	} {
		t.Run(c.server, func(t *testing.T) {
			t.Parallel()
			n := steeringNode(t, "trusted-proxies: [127.0.0.1]\nviewers: {proxy-protocol: true, "+c.viewers+"}",
				map[string]string{"cert.pem": own.Cert, "key.pem": own.Key})
			insiders, outsiders, stats := daemon.FreeAddress(t), daemon.FreeAddress(t), daemon.FreeAddress(t)
			dir := daemon.Folder(t, map[string]string{"haproxy.cfg": fmt.Sprintf(`defaults
  timeout connect 30s
  timeout client 30s
  timeout server 30s
  timeout check 30s
frontend insiders
  bind %s
  tcp-request connection set-src ipv4(192.0.2.1)
  default_backend fci
frontend outsiders
  bind %s
  tcp-request connection set-src ipv6(2001:db8::1)
  default_backend fci
backend fci
  option httpchk
  http-check send meth GET uri /a hdr Host video.example
  server fci %s check inter 5s %s
frontend stats
  mode http
  bind %s
  stats uri /
`, insiders, outsiders, strings.TrimPrefix(n.ViewerURL, c.scheme+"://"), c.server, stats)})
			daemon.Start(t, dir, stats, "haproxy", "-f", "haproxy.cfg")
			fcitest.Eventually(t, true, func() bool { return strings.Contains(fcitest.Get(t, "http://"+stats+"/;csv").Body, "L7OK,302") })

			client := ca.Client(t)
			client.CheckRedirect = stayPut
			if got := fcitest.Do(t, client, "GET", c.scheme+"://"+insiders+"/a", ""); got.Header.Get("Location") != c.scheme+"://a.example/oc/a" {
				t.Errorf("an insider got %+v", got)
			}
			if got := fcitest.Do(t, client, "GET", c.scheme+"://"+outsiders+"/a", "", "X-Forwarded-For: 192.0.2.1"); got.Status != http.StatusServiceUnavailable {
				t.Errorf("an outsider got %+v", got)
			}
		})
	}
}
