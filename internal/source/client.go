package source

import (
	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/secrets"
)

// Client returns a client for the source's URL, with its credentials as they are on
// disk now. Exact is as for [Reader.Read].
func (r Reader) Client(exact bool) (alto.Client, error) {
	client := alto.Client{MediaTypes: capabilities.MediaTypes(), MaxBytes: int64(r.Limits.Document), Poll: r.Poll.Duration}
	if exact {
		client.MediaTypes = append([]string{publish.MediaTypePaths}, client.MediaTypes...)
	}
	var err error
	if client.Token, err = secrets.Token(r.TokenFile); err == nil {
		client.TLS, err = secrets.ClientTLS(r.TLS)
	}
	return client, err
}

// Files lists the files whose change calls for reading the source again.
func (r Reader) Files() []string {
	return []string{r.File, r.NetworkMap, r.TokenFile, r.TLS.CA, r.TLS.Cert, r.TLS.Key}
}
