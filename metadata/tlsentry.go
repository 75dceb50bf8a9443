package metadata

const delegatedCredentialExtension = 34

// credentialIn returns the delegated credential of a CertificateEntry (RFC 8446 §4.4.2),
// if it has one, and whether the entry is well formed.
func credentialIn(entry []byte) (credential []byte, ok bool) {
	in := tlsReader{rest: entry}
	certificate := in.vector(3)
	list := tlsReader{rest: in.vector(2)}
	for len(list.rest) > 0 {
		typ := list.number(2)
		content := list.vector(2)
		if typ == delegatedCredentialExtension {
			credential = content
		}
	}
	return credential, len(certificate) > 0 && in.finished() && list.finished()
}

// isDelegatedCredential reports whether data has the form of RFC 9345 §4.
func isDelegatedCredential(data []byte) bool {
	in := tlsReader{rest: data}
	in.take(4) // how long it is valid
	in.take(2) // the algorithm of its key
	publicKey := in.vector(3)
	in.take(2) // the algorithm of the signature
	signature := in.vector(2)
	return len(publicKey) > 0 && len(signature) > 0 && in.finished()
}

// A tlsReader takes the fields of a TLS structure in turn. Past its end they are empty.
type tlsReader struct {
	rest     []byte
	cutShort bool
}

func (r *tlsReader) take(size int) []byte {
	if size > len(r.rest) {
		*r = tlsReader{cutShort: true}
		return nil
	}
	field := r.rest[:size]
	r.rest = r.rest[size:]
	return field
}

func (r *tlsReader) number(size int) int {
	n := 0
	for _, b := range r.take(size) {
		n = n<<8 | int(b)
	}
	return n
}

// vector takes a field that starts with its own length.
func (r *tlsReader) vector(lengthSize int) []byte { return r.take(r.number(lengthSize)) }

func (r *tlsReader) finished() bool { return !r.cutShort && len(r.rest) == 0 }
