package metadata

import (
	"encoding/base64"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

const delegatedCredentials = "MI.DelegatedCredentials" //nolint:gosec // A name, not a secret.

func (c checker) delegatedCredentials(v jsondoc.Value) {
	c.object(v, []string{"delegated-credentials"})
	if list := v.Member("delegated-credentials"); c.is(list, jsondoc.Array) {
		for element := range list.Elements() {
			c.part(credentialPart, element, checker.delegatedCredential)
		}
	}
}

const credentialPart = "delegated-credential" //nolint:gosec // A name, not a secret.

func (c checker) delegatedCredential(v jsondoc.Value) {
	c.object(v, []string{"delegated-credential"}, "private-key")
	if credential := v.Member("delegated-credential"); c.is(credential, jsondoc.String) {
		c.certificateEntry(credential)
	}
	if key := v.Member("private-key"); c.is(key, jsondoc.String) && !isCompactJWE(key.Text()) {
		c.warn(key, "the private key is not a JWE in compact form, so it may not be encrypted", "encrypt it with the key that the dCDN advertises, or leave it out")
	}
}

func (c checker) certificateEntry(v jsondoc.Value) {
	const fix = "write, in base64, a TLS CertificateEntry with the credential as an extension"
	entry, ok := decodeBase64(base64.StdEncoding, v.Text())
	if !ok {
		c.warn(v, "the credential is not in base64", fix)
		return
	}
	credential, ok := credentialIn(entry)
	if !ok {
		c.warn(v, "this is not a TLS CertificateEntry", fix)
	} else if !isDelegatedCredential(credential) {
		c.warn(v, "the CertificateEntry holds no well-formed delegated credential", fix)
	}
}
