// Package secrets loads tokens, keys and certificates from files. No error of its
// shows a file's content.
package secrets

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"strings"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/jsondoc"
)

// Token reads a file that holds one word. No path gives no token.
func Token(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	words := strings.Fields(string(jsondoc.ToUTF8(data)))
	if len(words) != 1 {
		return "", fmt.Errorf("%s must hold one token and nothing else", path)
	}
	return words[0], nil
}

// Certificates reads a PEM file of them. No path gives none.
func Certificates(path string) ([]*x509.Certificate, error) {
	if path == "" {
		return nil, nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var certificates []*x509.Certificate
	for block, rest := pem.Decode(jsondoc.ToUTF8(data)); block != nil; block, rest = pem.Decode(rest) {
		if c, err := x509.ParseCertificate(block.Bytes); err == nil {
			certificates = append(certificates, c)
		}
	}
	if len(certificates) == 0 {
		return nil, fmt.Errorf("%s holds no PEM certificate", path)
	}
	return certificates, nil
}

// Pool returns authorities as TLS takes them. With none it is nil.
func Pool(authorities []*x509.Certificate) *x509.CertPool {
	if len(authorities) == 0 {
		return nil
	}
	pool := x509.NewCertPool()
	for _, c := range authorities {
		pool.AddCert(c)
	}
	return pool
}

// TLS returns a configuration that shows the certificate of pair, if it names one.
func TLS(pair config.KeyPair) (*tls.Config, error) {
	c := &tls.Config{MinVersion: tls.VersionTLS12}
	if pair.Cert == "" {
		return c, nil
	}
	certificate, err := tls.LoadX509KeyPair(pair.Cert, pair.Key)
	if err != nil {
		return nil, fmt.Errorf("certificate %s with key %s: %w", pair.Cert, pair.Key, err)
	}
	c.Certificates = []tls.Certificate{certificate}
	return c, nil
}

// ClientTLS returns the configuration for calling a peer.
func ClientTLS(files config.ClientTLS) (*tls.Config, error) {
	c, err := TLS(files.KeyPair)
	if err != nil {
		return nil, err
	}
	authorities, err := Certificates(files.CA)
	c.RootCAs = Pool(authorities)
	return c, err
}
