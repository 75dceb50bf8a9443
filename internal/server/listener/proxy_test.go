package listener

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"
)

func TestAnUnfinishedProxyHeaderHoldsNothingUp(t *testing.T) {
	t.Parallel()
	l, err := Bind(t.Context(), "viewer", "127.0.0.1:0", 2, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	l.BelievesProxyHeader = func(net.Addr) bool { return true }
	tellAddress := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.RemoteAddr) })
	l.Serve(&http.Server{Handler: tellAddress, ReadHeaderTimeout: time.Hour}, func() *tls.Config { return nil }, make(chan error, 1))
	send := func(text string) net.Conn {
		conn, err := net.Dial("tcp", l.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		_, _ = io.WriteString(conn, text)
		return conn
	}

	stalled := []net.Conn{send(""), send("PRO"), send("\r\n\r\n\x00\r\nQUIT\n\x21\x11\x00\x0c"), send("")}
	reply, err := io.ReadAll(send("PROXY TCP4 192.0.2.1 127.0.0.1 7 80\r\nGET / HTTP/1.0\r\n\r\n"))
	if !strings.HasSuffix(string(reply), "192.0.2.1:7") {
		t.Errorf("got %q, %v", reply, err)
	}
	if l.Usage().Evicted == 0 {
		t.Error("the stalled connections were not held to the limit")
	}

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if err := errors.Join(l.Shutdown(ctx), ctx.Err()); err != nil {
		t.Errorf("the stop: %v", err)
	}
	for i, conn := range stalled {
		if _, err := io.ReadAll(conn); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("connection %d is still open", i)
		}
	}
}
