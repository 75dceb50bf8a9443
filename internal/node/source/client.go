package source

import (
	"net/url"
	"slices"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/wire/layout"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// Client returns a client for the source's URL, with its credentials as they are on
// disk now. Exact is as for [Reader.Read].
func (r Reader) Client(exact bool) (alto.Client, error) {
	client := alto.Client{MediaTypes: capabilities.MediaTypes(), MaxBytes: int64(r.Limits.Document), Poll: r.Poll.Duration}
	if exact {
		client.MediaTypes = append([]string{layout.MediaTypePaths}, client.MediaTypes...)
	}
	var err error
	if client.Token, err = secrets.Token(r.TokenFile); err == nil {
		client.TLS, err = secrets.ClientTLS(r.TLS)
	}
	return client, err
}

// MayBeNode reports whether the URL is where an fci node has one of its resources.
// Under any other path, the directory that a reply links to may be that of another
// node behind the same proxy.
func (r Reader) MayBeNode() bool {
	u, err := url.Parse(r.URL)
	return err == nil && slices.Contains(layout.Advertisements, u.Path)
}

// Files lists the files whose change calls for reading the source again.
func (r Reader) Files() []string {
	files := []string{r.File, r.NetworkMap, r.TokenFile, r.TLS.CA, r.TLS.Cert, r.TLS.Key}
	for _, o := range r.Offers {
		for _, f := range o.Files {
			files = append(files, f.File)
		}
	}
	return files
}
