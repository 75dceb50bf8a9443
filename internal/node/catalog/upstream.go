package catalog

import (
	"context"
	"errors"
	"maps"
	"mime"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/domains/document"
	"github.com/cdni-fci/fci/internal/wire/fetch"
	"github.com/cdni-fci/fci/internal/wire/layout"
)

// pull asks an upstream CDN for scopes of a domain's metadata. With an error, it still returns
// the answers that it did get.
func pull(ctx context.Context, u config.Upstream, scopes ...domains.Scope) (pulls []domains.Pull, _ error) {
	credentials, err := u.Credentials()
	if err != nil {
		return nil, err
	}
	target, err := fetch.ParseURL(u.ID() + layout.DomainMetadata)
	if err != nil {
		return nil, err
	}
	home := *target
	home.User = url.UserPassword(u.Username, credentials.Password)
	client := fetch.NewClient(&home, fetch.Credentials{TLS: credentials.TLS()}, document.MaxBytes)
	defer client.CloseIdleConnections()

	const mostAtOnce = 8
	answers, errs := make([]domains.Pull, len(scopes)), make([]error, len(scopes))
	var asking errgroup.Group
	asking.SetLimit(mostAtOnce)
	for i, scope := range scopes {
		asking.Go(func() error {
			answers[i], errs[i] = ask(ctx, client, *target, u, scope)
			return errs[i]
		})
	}
	err = asking.Wait()
	for i, answer := range answers {
		if errs[i] == nil {
			pulls = append(pulls, answer)
		}
	}
	for i, scope := range scopes {
		// The draft says "nothing" with a 404, but so does a proxy that has lost its way. Only a
		// list without a restriction shows that it has gone.
		if refusal, ok := errors.AsType[*fetch.StatusError](errs[i]); ok && refusal.Status == http.StatusNotFound && scope != (domains.Scope{}) {
			whole, failure := ask(ctx, client, *target, u, domains.Scope{})
			if failure == nil {
				return []domains.Pull{whole}, nil
			}
			return pulls, failure
		}
	}
	return pulls, err
}

func ask(ctx context.Context, client *fetch.Client, target url.URL, u config.Upstream, scope domains.Scope) (domains.Pull, error) {
	p := domains.Pull{Upstream: u.ID(), Scope: scope, Asked: time.Now()}
	query := url.Values{"domain": {u.Domain}, "name": {scope.Name}, "uri": {scope.URI}}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	target.RawQuery = query.Encode()
	response, err := client.Fetch(ctx, fetch.Request{URL: &target, Accept: "text/xml, application/xml, application/json;q=0.5"})
	if err != nil {
		return p, err
	}
	_, parameters, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	d, err := document.Read(response.Body, document.Options{Name: u.ID(), Kind: document.Metadata, Charset: parameters["charset"], Pulled: true})
	p.Updates = d.Updates
	return p, err
}
