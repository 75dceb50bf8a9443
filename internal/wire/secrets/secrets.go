// Package secrets loads tokens, keys and certificates from files. No error of its
// shows a file's content.
package secrets

import (
	"bytes"
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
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

// PEM reads the blocks of a file. A damaged one is an error, so that a bundle that
// is half written does not pass for a shorter one.
func PEM(path string) ([]*pem.Block, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	data = jsondoc.ToUTF8(data)
	var blocks []*pem.Block
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		blocks = append(blocks, block)
	}
	if len(blocks) < bytes.Count(data, []byte("-----BEGIN")) {
		return nil, fmt.Errorf("%s holds a PEM block that is damaged or cut short", path)
	}
	return blocks, nil
}

// Certificates reads a PEM file of them. No path gives none.
func Certificates(path string) ([]*x509.Certificate, error) {
	if path == "" {
		return nil, nil
	}
	blocks, err := PEM(path)
	if err != nil {
		return nil, err
	}
	var certificates []*x509.Certificate
	for _, block := range blocks {
		// A system's bundle may hold old roots that crypto/x509 refuses.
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

// A KeyPair names the PEM files of a certificate and its key.
type KeyPair struct {
	Cert string `json:"cert" validate:"required_with=Key"`
	Key  string `json:"key"  validate:"required_with=Cert"`
}

// Load reads the certificate with its key. No files give none.
func (pair KeyPair) Load() ([]tls.Certificate, error) {
	if pair.Cert == "" {
		return nil, nil
	}
	chain, chainErr := cleanPEM(pair.Cert)
	key, keyErr := cleanPEM(pair.Key)
	if err := cmp.Or(chainErr, keyErr); err != nil {
		return nil, err
	}
	certificate, err := tls.X509KeyPair(chain, key)
	if err != nil {
		return nil, fmt.Errorf("certificate %s with key %s: %w", pair.Cert, pair.Key, err)
	}
	return []tls.Certificate{certificate}, nil
}

func cleanPEM(path string) (text []byte, err error) {
	blocks, err := PEM(path)
	for _, block := range blocks {
		text = append(text, pem.EncodeToMemory(block)...)
	}
	return text, err
}

// A Login is a user name, and the file that holds its password.
type Login struct {
	Username     string `json:"username"      validate:"required_with=PasswordFile"`
	PasswordFile string `json:"password-file" validate:"required_with=Username"`
}

// Password reads a file that holds one line. No path gives no password.
func Password(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	password := strings.TrimSpace(string(jsondoc.ToUTF8(data)))
	if password == "" || strings.ContainsAny(password, "\r\n") {
		return "", fmt.Errorf("%s must hold a password on one line, and nothing else", path)
	}
	return password, nil
}
