package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"os/user"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/spf13/cobra"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/server/admin"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/wire/fetch"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// An adminClient calls a running node's admin listener.
type adminClient struct {
	url, tokenFile, ca string
}

func newAdminClient(cmd *cobra.Command) *adminClient {
	a := &adminClient{}
	f := cmd.Flags()
	f.StringVar(&a.url, "admin", cmp.Or(os.Getenv(envName("admin")), "http://"+config.Default().AdminListen), "the node's admin `URL`")
	f.StringVar(&a.tokenFile, "admin-token-file", os.Getenv(envName("admin-token-file")), "send the token in `FILE` (or set "+adminTokenVariable+")")
	f.StringVar(&a.ca, "admin-ca", os.Getenv(envName("admin-ca")), "trust an admin listener signed by the authorities in `FILE`")
	return a
}

// A call is one request to the admin API.
type call struct {
	method, path string
	query        url.Values
	header       http.Header
	body         []byte
}

// ask makes a call and decodes the reply.
func ask[Reply any](ctx context.Context, a *adminClient, c call) (reply Reply, err error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Minute)
	defer cancel()
	response, err := a.send(ctx, c)
	if err != nil {
		return reply, err
	}
	defer response.Body.Close()
	if response.StatusCode < http.StatusMultipleChoices && json.UnmarshalRead(response.Body, &reply) == nil {
		return reply, nil
	}
	var refusal admin.APIError
	if json.UnmarshalRead(response.Body, &refusal) != nil || refusal.Message == "" {
		return reply, fmt.Errorf("%s answered %d; is that the admin listener?", fetch.Redact(a.url), response.StatusCode)
	}
	if response.StatusCode == http.StatusUnauthorized {
		refusal.Message += "; set " + adminTokenVariable + " or pass --admin-token-file"
	}
	return reply, &refusedError{refusal, response.StatusCode}
}

// A refusedError is the node's answer to a call that it did not carry out.
type refusedError struct {
	admin.APIError
	status int
}

func (e *refusedError) Error() string { return fmt.Sprintf("%s (%d)", e.Message, e.status) }

func (a *adminClient) send(ctx context.Context, c call) (*http.Response, error) {
	if !config.IsURL(a.url) {
		a.url = "http://" + a.url
	}
	base, err := fetch.ParseURL(a.url)
	if err != nil {
		return nil, usageError{err}
	}
	var credentials secrets.Client
	if err := credentials.Load(a.tokenFile, secrets.ClientFiles{CA: a.ca}); err != nil {
		return nil, err
	}
	target := base.JoinPath(c.path)
	target.RawQuery = c.query.Encode()
	request, err := http.NewRequestWithContext(ctx, c.method, target.String(), bytes.NewReader(c.body))
	if err != nil {
		return nil, err
	}
	maps.Copy(request.Header, c.header)
	request.Header.Set("From", url.PathEscape(userName())) // For the history.
	response, err := fetch.NewClient(base, fetch.Credentials{Token: cmp.Or(credentials.Token, os.Getenv(adminTokenVariable)), TLS: credentials.TLS()}, 0).Do(request)
	return response, fetch.Describe(base, err)
}

// userName prefers the person behind sudo to root.
func userName() string {
	name := cmp.Or(os.Getenv("SUDO_USER"), os.Getenv("USER"))
	if current, err := user.Current(); name == "" && err == nil {
		return current.Username
	}
	return name
}

// ifMatchFlag adds --if-match, and returns how to get its header.
func ifMatchFlag(cmd *cobra.Command) func() http.Header {
	tag := cmd.Flags().String("if-match", "", "go ahead only if the source's current version has this `TAG`")
	return func() http.Header {
		if *tag == "" {
			return nil
		}
		return http.Header{"If-Match": {`"` + strings.Trim(*tag, `"`) + `"`}}
	}
}

// mismatchOr makes a version that does not match an answer, and no trouble.
func mismatchOr(cmd *cobra.Command, err error) error {
	if refusal, refused := errors.AsType[*refusedError](err); refused && refusal.status == http.StatusPreconditionFailed {
		cmd.PrintErrln("fci:", notation.Printable(err.Error()))
		return negative
	}
	return err
}
