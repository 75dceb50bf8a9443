package source

import (
	"errors"
	"net/url"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/wire/layout"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// Client returns a client for the source's URL, with its credentials as they are on
// disk now. Exact is as for [Reader.Read].
func (r Reader) Client(exact bool) (alto.Client, error) {
	var credentials secrets.Client
	err := r.LoadCredentials(&credentials)
	return r.ClientAs(credentials, exact), err
}

// LoadCredentials reads the source's credentials into c. What is broken stays as it was.
func (r Reader) LoadCredentials(c *secrets.Client) error {
	return errors.Join(c.Load(r.TokenFile, r.TLS), c.LoadPassword(r.Digest.PasswordFile))
}

// ClientAs is [Reader.Client] with the credentials in hand.
func (r Reader) ClientAs(credentials secrets.Client, exact bool) alto.Client {
	client := alto.Client{
		MediaTypes: capabilities.MediaTypes(), Token: credentials.Token, TLS: credentials.TLS(),
		ResourceID: r.ResourceID, Username: r.Digest.Username, Password: credentials.Password,
		MaxBytes: int64(r.Limits.Document), Poll: r.Poll.Duration,
	}
	if exact {
		client.MediaTypes = append([]string{layout.MediaTypePaths}, client.MediaTypes...)
	}
	return client
}

// MayBeNode reports whether the URL ends as one of an fci node's advertisements does.
// From any other, the directory that a reply links to may be that of another node
// behind the same proxy.
func (r Reader) MayBeNode() bool {
	u, err := url.Parse(r.URL)
	if err != nil {
		return false
	}
	_, found := layout.Root(u, layout.Advertisements...)
	return found
}

// Files lists the files whose change calls for reading the source again.
func (r Reader) Files() []string {
	files := []string{r.File, r.NetworkMap, r.TokenFile, r.Digest.PasswordFile, r.TLS.CA, r.TLS.Cert, r.TLS.Key}
	for _, o := range r.Offers {
		for _, f := range o.Files {
			files = append(files, f.File)
		}
	}
	return files
}
