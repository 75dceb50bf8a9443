package catalog

import (
	"context"
	"errors"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"time"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/domains/document"
	"github.com/cdni-fci/fci/internal/wire/fetch"
	"github.com/cdni-fci/fci/internal/wire/layout"
)

// fetchMetadata asks an upstream CDN for some of a domain's metadata.
func fetchMetadata(ctx context.Context, u config.Upstream, scope domains.Scope) (domains.Pull, error) {
	pull := domains.Pull{Upstream: u.ID(), Scope: scope, Asked: time.Now()}
	credentials, err := u.Credentials()
	if err != nil {
		return pull, err
	}
	target, err := fetch.ParseURL(u.ID() + layout.DomainMetadata)
	if err != nil {
		return pull, err
	}
	query := url.Values{"domain": {u.Domain}, "name": {scope.Name}, "uri": {scope.URI}}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	target.RawQuery = query.Encode()
	home := *target
	home.User = url.UserPassword(u.Username, credentials.Password)
	client := fetch.NewClient(&home, fetch.Credentials{TLS: credentials.TLS()}, document.MaxBytes)
	defer client.CloseIdleConnections()

	response, err := client.Fetch(ctx, fetch.Request{URL: target, Accept: "text/xml, application/xml, application/json;q=0.5"})
	// The draft says "nothing" with a 404, but so does a proxy that has lost its way. Only a
	// list without a restriction shows that it has gone.
	if refusal, ok := errors.AsType[*fetch.StatusError](err); ok && refusal.Status == http.StatusNotFound && scope != (domains.Scope{}) {
		return fetchMetadata(ctx, u, domains.Scope{})
	}
	if err != nil {
		return pull, err
	}
	_, parameters, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	d, err := document.Read(response.Body, document.Options{Name: u.ID(), Kind: document.Metadata, Charset: parameters["charset"], Pulled: true})
	pull.Updates = d.Updates
	return pull, err
}
