package listener

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"testing"
	"time"
)

// serve answers each request once its body has come, and keeps /stream open.
func serve(t *testing.T, limit int, secure *tls.Config) *Listener {
	t.Helper()
	l, err := Bind(t.Context(), "test", "127.0.0.1:0", limit, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	l.Serve(&http.Server{ReadHeaderTimeout: time.Minute, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/unread" {
			_, _ = io.Copy(io.Discard, r.Body)
		}
		if r.URL.Path == "/stream" {
			w.(http.Flusher).Flush()
			<-r.Context().Done()
		}
	})}, func() *tls.Config { return secure }, make(chan error, 1))
	t.Cleanup(func() { _ = l.Server.Close() })
	return l
}

func send(t *testing.T, l *Listener, text string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", l.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	fmt.Fprint(conn, text)
	return conn
}

func answered(conn net.Conn, within time.Duration) bool {
	_ = conn.SetReadDeadline(time.Now().Add(within))
	_, err := http.ReadResponse(bufio.NewReader(conn), nil) //nolint:bodyclose // The connection is closed.
	return err == nil
}

func closed(conn net.Conn, within time.Duration) bool {
	_ = conn.SetReadDeadline(time.Now().Add(within))
	_, err := io.Copy(io.Discard, conn)
	return !errors.Is(err, os.ErrDeadlineExceeded)
}

const (
	stream      = "POST /stream HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n{}"
	long, brief = 20 * time.Second, 50 * time.Millisecond
)

func TestTheLongestIdleConnectionMakesRoom(t *testing.T) {
	for name, text := range map[string]string{
		"silent": "", "half a header": "GET / HT", "kept alive": "GET / HTTP/1.1\r\nHost: a\r\n\r\n",
		"half a body": "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n{",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := serve(t, 3, nil)
			subscriber := send(t, l, stream)
			if !answered(subscriber, long) {
				t.Fatal("no stream")
			}
			older := send(t, l, text)
			time.Sleep(2 * grace)
			newer := send(t, l, text)
			time.Sleep(2 * grace)
			if !answered(send(t, l, stream), long) || !closed(older, long) || closed(newer, brief) || closed(subscriber, brief) {
				t.Errorf("the wrong connection went: %+v", l.Usage())
			}
		})
	}
}

func TestWithNoneIdleANewConnectionWaits(t *testing.T) {
	t.Parallel()
	l := serve(t, 1, nil)
	first := send(t, l, stream)
	if !answered(first, long) {
		t.Fatal("no stream")
	}
	second := send(t, l, stream)
	if answered(second, 2*grace) {
		t.Fatal("the limit was passed")
	}
	_ = first.Close()
	if !answered(second, long) {
		t.Error("the room was not used")
	}
}

func TestSilentConnectionsMakeRoomAndDoNotHoldUpAShutdown(t *testing.T) {
	t.Parallel()
	for text, secure := range map[string]*tls.Config{
		"": nil, "\x16\x03": {MinVersion: tls.VersionTLS13}, "POST /unread HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n": nil,
	} {
		l := serve(t, 1, secure)
		first, second := send(t, l, ""), send(t, l, text)
		if !closed(first, long) {
			t.Error("it did not make room")
		}
		ctx, cancel := context.WithTimeout(t.Context(), 4*time.Second) // net/http would wait for five.
		if err := l.Shutdown(ctx); err != nil || ctx.Err() != nil || !closed(second, long) {
			t.Errorf("got %v, %v", err, ctx.Err())
		}
		cancel()
	}
}
