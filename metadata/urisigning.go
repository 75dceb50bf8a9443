package metadata

import (
	"regexp"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// parameterName is what can be a name both in a query and in a path parameter.
var parameterName = regexp.MustCompile(`^([A-Za-z0-9._~!$'()*+,:@-]|%[0-9A-Fa-f]{2})+$`)

func (c checker) uriSigning(v jsondoc.Value) {
	c.object(v, nil, "enforce", "issuers", "package-attribute", "jwt-header")
	c.is(v.Member("enforce"), jsondoc.Boolean)
	if issuers := v.Member("issuers"); c.is(issuers, jsondoc.Array) {
		for issuer := range issuers.Elements() {
			c.is(issuer, jsondoc.String)
		}
	}
	if name := v.Member("package-attribute"); c.is(name, jsondoc.String) && !parameterName.MatchString(name.Text()) {
		c.warn(name, "this cannot be the name of a parameter in a URL", "write a name such as token")
	}
	c.part("jwt-header", v.Member("jwt-header"), checker.jwtHeader)
}

// jwtHeader takes the encoded string of the RFC's text, and the object of its example.
func (c checker) jwtHeader(v jsondoc.Value) {
	text := v.Raw()
	if v.Kind() == jsondoc.String {
		text, _ = decodeBase64URL(v.Text()) // What cannot be decoded is no header.
	}
	header, ok := parseJOSEHeader(text)
	if !ok {
		c.warn(v, `this is not a JWT header with an "alg"`, `write an object such as {"alg":"ES256"}, in base64url without padding`)
	} else if header.Algorithm == "none" {
		c.warn(v, "with this header a token has no signature to verify", `name a signature algorithm in "alg"`)
	}
}
