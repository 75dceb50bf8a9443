// Package listener serves HTTP on a socket, within a limit on its connections, and
// stops without failing a request.
package listener

import (
	"bytes"
	"context"
	"crypto/tls"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
)

// A Listener is a bound socket and, after [Listener.Serve], its server.
type Listener struct {
	Name   string
	Server *http.Server
	// BelievesProxyHeader, if it is set before Serve, is asked about each new connection.
	BelievesProxyHeader func(peer net.Addr) bool

	socket   *limitedSocket
	accepted chan struct{} // closed after the last connection was accepted
	leaving  atomic.Bool
}

// Bind opens a listener that keeps at most limit connections.
func Bind(ctx context.Context, name, address string, limit int, log *slog.Logger) (*Listener, error) {
	socket, err := new(net.ListenConfig).Listen(ctx, "tcp", address)
	if err != nil {
		return nil, bindFailure(name, err)
	}
	return &Listener{Name: name, socket: newLimitedSocket(socket, limit, log.With("listener", name)), accepted: make(chan struct{})}, nil
}

// Addr returns where the listener is bound.
func (l *Listener) Addr() net.Addr { return l.socket.Addr() }

// Close refuses new connections.
func (l *Listener) Close() error { return l.socket.Close() }

// Usage returns the state of the listener's connections.
func (l *Listener) Usage() Usage { return l.socket.usage() }

// Serve starts server, with TLS if currentTLS gives any, and returns its URL. Each handshake
// asks again, so a renewed certificate needs no restart. Why it ends is sent to ended.
func (l *Listener) Serve(server *http.Server, currentTLS func() *tls.Config, ended chan<- error) string {
	l.Server = server
	server.Handler = Handler{server.Handler, l}
	server.ErrorLog = log.New(withoutOwnCloses{slog.NewLogLogger(l.socket.log.Handler(), slog.LevelWarn).Writer()}, "", 0)
	connContext := server.ConnContext
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		if connContext != nil {
			ctx = connContext(ctx, conn)
		}
		return context.WithValue(ctx, connectionKey{}, l.socket.add(conn))
	}
	server.ConnState = func(conn net.Conn, state http.ConnState) {
		if state == http.StateClosed || state == http.StateHijacked {
			l.socket.remove(conn)
		}
	}
	scheme, accepting := "http://", net.Listener(l.socket)
	if l.BelievesProxyHeader != nil {
		accepting = withProxyProtocol(accepting, l.BelievesProxyHeader, server.ReadHeaderTimeout)
	}
	if currentTLS() != nil {
		scheme = "https://"
		accepting = tls.NewListener(accepting, &tls.Config{
			GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return currentTLS(), nil },
		})
	}
	go func() {
		err := server.Serve(accepting)
		close(l.accepted)
		ended <- err
	}()
	return scheme + l.Addr().String()
}

// EndKeepAlive makes each reply from now on the last of its connection. Closing idle
// connections instead, as net/http would, fails a request that is already on its way.
func (l *Listener) EndKeepAlive() { l.leaving.Store(true) }

// Shutdown closes the listener, and lets requests finish until ctx ends.
func (l *Listener) Shutdown(ctx context.Context) error {
	l.EndKeepAlive()
	_ = l.Close() // The server closes it again, and gets the same error.
	<-l.accepted
	l.socket.closeSilent()
	if l.Server.Shutdown(ctx) != nil {
		return l.Server.Close()
	}
	return nil
}

type connectionKey struct{}

// A Handler tells a listener which of its connections are in use.
type Handler struct {
	Routes   http.Handler
	listener *Listener
}

func (h Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if h.listener.leaving.Load() {
		w.Header().Set("Connection", "close") // In HTTP/2 this sends GOAWAY.
	}
	c := r.Context().Value(connectionKey{}).(*connection)
	c.spoke.Store(true)
	c.answering.Add(1)
	defer c.answered()
	if r.ContentLength == 0 {
		h.Routes.ServeHTTP(w, r)
		return
	}
	body := &arrivingBody{ReadCloser: r.Body, connection: c}
	watched := *r // net/http looks at the type of the original's body.
	watched.Body = body
	h.Routes.ServeHTTP(w, &watched)
	if !body.whole && r.ProtoMajor == 1 { // net/http now waits for the rest, only to discard it.
		c.spoke.Store(false)
	}
}

// An arrivingBody leaves its connection idle while it waits for the client.
type arrivingBody struct {
	io.ReadCloser
	connection *connection
	whole      bool
}

func (b *arrivingBody) Read(p []byte) (int, error) {
	b.connection.answered()
	defer b.connection.answering.Add(1)
	n, err := b.ReadCloser.Read(p)
	b.whole = b.whole || err == io.EOF
	return n, err
}

// withoutOwnCloses drops the line that net/http logs for each handshake that was closed here.
type withoutOwnCloses struct{ io.Writer }

func (w withoutOwnCloses) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte("TLS handshake")) && bytes.Contains(line, []byte(net.ErrClosed.Error())) {
		return len(line), nil
	}
	return w.Writer.Write(line)
}
