package main

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/lookup"
)

// askAbout puts a question to the node, and fails as the command would have failed by itself.
func askAbout[Reply any](ctx context.Context, a *adminClient, path string, query url.Values) (Reply, error) {
	reply, err := ask[Reply](ctx, a, call{method: http.MethodGet, path: path, query: query})
	refusal, refused := errors.AsType[*refusedError](err)
	switch {
	case refused && refusal.status == http.StatusBadRequest:
		return reply, usageError{refusal.Err()}
	case refused && refusal.status == http.StatusServiceUnavailable:
		return reply, refusal.Err()
	}
	return reply, err
}

func queryOfQuestion(q lookup.Question) url.Values {
	return queryOf(q.Needs, map[string]string{"ip": q.IP, "asn": q.ASN, "country": q.Country, "subdivision": q.Subdivision, "url": q.URL, "time": q.Time})
}

// queryOf leaves out the parameters that are empty.
func queryOf(needs config.Needs, single map[string]string) url.Values {
	query := url.Values{"need": needs}
	for name, value := range single {
		if value != "" {
			query.Set(name, value)
		}
	}
	return query
}

// noteUnseen keeps an answer from the sources from being taken for the node's. It is not
// only for --config, since a node can be started with its sources on the command line.
func noteUnseen(cmd *cobra.Command) {
	note := "note: this does not see a node's drains, holds, pushed sources, domains, health or usage; ask the node with --admin URL"
	if cmd.Flags().Changed("batch") {
		note += ", for one client at a time"
	}
	cmd.PrintErrln(note)
}
