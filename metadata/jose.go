package metadata

import (
	"encoding/base64"
	"strings"

	"github.com/go-json-experiment/json"
)

// A joseHeader starts a signed token or an encrypted key.
type joseHeader struct {
	Algorithm  string `json:"alg"`
	Encryption string `json:"enc"`
}

func parseJOSEHeader(text []byte) (joseHeader, bool) {
	var header joseHeader
	err := json.Unmarshal(text, &header)
	return header, err == nil && header.Algorithm != ""
}

// isCompactJWE reports whether text has the form of RFC 7516 §7.1.
func isCompactJWE(text string) bool {
	const headerPart, ciphertextPart, partCount = 0, 3, 5
	var parts [][]byte
	for _, encoded := range strings.SplitN(text, ".", partCount) {
		decoded, ok := decodeBase64URL(encoded)
		if !ok {
			return false
		}
		parts = append(parts, decoded)
	}
	if len(parts) != partCount {
		return false
	}
	header, ok := parseJOSEHeader(parts[headerPart])
	return ok && header.Encryption != "" && len(parts[ciphertextPart]) > 0
}

func decodeBase64URL(text string) ([]byte, bool) { return decodeBase64(base64.RawURLEncoding, text) }

// decodeBase64 refuses line breaks, which Go skips and another reader may not.
func decodeBase64(encoding *base64.Encoding, text string) ([]byte, bool) {
	data, err := encoding.DecodeString(text)
	if err != nil || strings.ContainsAny(text, "\r\n") {
		return nil, false
	}
	return data, true
}
