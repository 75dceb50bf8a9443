package usage

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/url"
	"time"

	"github.com/prometheus/client_golang/api"
	prometheus "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/wire/fetch"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

const (
	queryTimeout   = 5 * time.Second
	maxAnswerBytes = 1 << 20
)

// query returns the one number that a query gives, rounded up, since RFC 9808 has whole ones.
func query(ctx context.Context, u config.Usage, credentials secrets.Client) (float64, error) {
	server, err := fetch.ParseURL(u.Prometheus)
	if err != nil {
		return 0, err
	}
	transport := fetch.NewClient(server, fetch.Credentials{Token: credentials.Token, TLS: credentials.TLS()}, maxAnswerBytes).Client
	defer transport.CloseIdleConnections()
	client, err := api.NewClient(api.Config{Address: u.Prometheus, RoundTripper: bounded{transport.Transport}})
	if err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	answer, _, _, err := prometheus.NewAPI(client).Query(ctx, u.Query, time.Time{})
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return 0, failure.Err // The URL may hold a secret.
	}
	if err != nil {
		return 0, fmt.Errorf("%.200s", err.Error())
	}
	sample, err := onlySample(answer)
	value := float64(sample)
	switch {
	case err != nil:
		return 0, err
	case math.IsNaN(value) || value < 0 || value > math.MaxInt64:
		return 0, fmt.Errorf("the query gives %v, which is no use of a limit", value)
	}
	return math.Ceil(value), nil
}

func onlySample(answer model.Value) (model.SampleValue, error) {
	switch answer := answer.(type) {
	case *model.Scalar:
		return answer.Value, nil
	case model.Vector:
		switch {
		case len(answer) == 0:
			return 0, errors.New("the query finds no series")
		case len(answer) > 1:
			return 0, fmt.Errorf("the query finds %d series; put sum() or max() around it", len(answer))
		case answer[0].Histogram == nil:
			return answer[0].Value, nil
		}
	}
	return 0, errors.New("the query gives something other than one number")
}

// bounded cuts answers short, which the library would read whole.
type bounded struct{ next http.RoundTripper }

func (b bounded) RoundTrip(r *http.Request) (*http.Response, error) {
	response, err := b.next.RoundTrip(r)
	if err == nil {
		response.Body = struct {
			io.Reader
			io.Closer
		}{io.LimitReader(response.Body, maxAnswerBytes), response.Body}
	}
	return response, err
}
