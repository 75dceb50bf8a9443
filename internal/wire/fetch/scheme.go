package fetch

import (
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"syscall"
)

// plainRequestPage matches what Go, nginx and Apache answer to plain HTTP on a TLS port.
var plainRequestPage = regexp.MustCompile(`to an HTTPS server|to HTTPS port|to an SSL-enabled server port`)

// NeedsTLS reports whether a reply is that of a TLS port to a plain request.
func (e *StatusError) NeedsTLS() bool {
	return e.Status == http.StatusBadRequest && plainRequestPage.Match(e.Body)
}

// schemeAdvice says what to write if err comes of the wrong scheme for a port, and is otherwise empty.
func schemeAdvice(u *url.URL, err error) string {
	refusal, refused := errors.AsType[*StatusError](err)
	_, isNoRecord := errors.AsType[tls.RecordHeaderError](err)
	isAlert := strings.Contains(err.Error(), `malformed HTTP response "\x15\x03`) // net/http has no type for it.
	switch {
	case isNoRecord || errors.Is(err, http.ErrSchemeMismatch):
		return "this port has no TLS, so write http:// in place of https://"
	case isAlert || refused && refusal.NeedsTLS():
		return "this port needs TLS, so write https:// in place of http://"
	case u.Scheme == "http" && isHangUp(err):
		return "if this port needs TLS, write https:// in place of http://"
	}
	return ""
}

// isHangUp reports whether the server closed the connection before any reply. Some TLS ports do
// so always, and others when a request is too long for them to read it all.
func isHangUp(err error) bool {
	_, hasNoReply := errors.AsType[*url.Error](err)
	return hasNoReply && (errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE) || errors.Is(err, net.ErrClosed))
}
