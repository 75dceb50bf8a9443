package capabilities

import "github.com/cdni-fci/fci/internal/text/jsondoc"

// checkEncryptionKey looks at the key of FCI.DelegatedCredentials.
func checkEncryptionKey(value jsondoc.Value) {
	at := value.Member("PrivateKeyEncryptionKey")
	if at.Kind() != jsondoc.String {
		return
	}
	key := jsondoc.Parse("", at.Bytes(), jsondoc.Limits{}).Root()
	// The problem is put at the object, so that its excerpt does not show a private key.
	if key.Member("kty").Kind() != jsondoc.String {
		value.Warn(jsondoc.RuleNonconforming, "PrivateKeyEncryptionKey is not a JSON Web Key", `give the key's JSON, with its "kty", in a string`)
	} else if key.Member("d").Exists() || key.Member("k").Exists() {
		value.Warn(jsondoc.RuleNonconforming, "PrivateKeyEncryptionKey holds a private or shared key", "replace the key, and advertise only its public part")
	}
}
