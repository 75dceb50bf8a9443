// Package probe checks how a live peer speaks the protocol, in about ten requests,
// one after another.
package probe

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/wire/fetch"
	"github.com/cdni-fci/fci/internal/wire/layout"
)

// An Outcome is how a check went.
type Outcome string

// The outcomes.
const (
	OK      Outcome = "ok"
	Warning Outcome = "warn" // it works, but not as it should
	Failure Outcome = "fail" // a MUST is broken
	Skipped Outcome = "skip"
)

// A Check is one thing that was tried.
type Check struct {
	Name    string  `json:"name"`
	Outcome Outcome `json:"outcome"`
	Detail  string  `json:"detail"`
}

func (c Check) String() string {
	return notation.Printable(fmt.Sprintf("%-4s %s: %s", c.Outcome, c.Name, c.Detail))
}

type prober struct {
	ctx     context.Context
	http    *fetch.Client
	options capabilities.ReadOptions
	wanted  string // the id of the advertisement, if one was chosen
	checks  []Check
	busy    error // once the peer has asked for a pause, nothing more is sent
}

// Run checks the peer at location, a directory or one advertisement, with the
// credentials and limits of client.
func Run(ctx context.Context, client alto.Client, location string, options capabilities.ReadOptions) []Check {
	root, err := fetch.ParseURL(location)
	if err != nil {
		return []Check{{"request", Failure, err.Error()}}
	}
	credentials := fetch.Credentials{Token: client.Token, TLS: client.TLS, Username: client.Username, Password: client.Password}
	p := prober{ctx: ctx, options: options, wanted: client.ResourceID, http: fetch.NewClient(root, credentials, client.MaxBytes)}
	defer p.http.CloseIdleConnections()
	accept := append(capabilities.MediaTypes(), alto.MediaTypeDirectory, "*/*;q=0.1")
	reply, err := p.fetch(fetch.Request{URL: root, Accept: strings.Join(accept, ", ")})
	switch {
	case err != nil:
		p.failed("request", err)
	case jsondoc.Parse("", reply.Body, jsondoc.Limits{}).Root().Member("resources").Exists():
		p.directory(reply)
	default:
		p.advertisement(resource{name: "advertisement", url: root}, reply)
	}
	return p.checks
}

func (p *prober) fetch(r fetch.Request) (fetch.Response, error) {
	if p.busy != nil {
		return fetch.Response{}, p.busy
	}
	ctx, cancel := context.WithTimeout(p.ctx, time.Minute)
	defer cancel()
	r.Accept += ", " + alto.MediaTypeError
	reply, err := p.http.Fetch(ctx, r)
	if status, ok := errors.AsType[*fetch.StatusError](err); ok && (status.Status == http.StatusTooManyRequests || status.Status == http.StatusServiceUnavailable) {
		p.busy = err
	}
	return reply, err
}

func (p *prober) add(name string, outcome Outcome, format string, args ...any) {
	p.checks = append(p.checks, Check{name, outcome, fmt.Sprintf(format, args...)})
}

func (p *prober) failed(name string, err error) {
	if p.busy != nil {
		p.add(name, Skipped, "the peer asked for a pause")
	} else {
		p.add(name, Failure, "%v", err)
	}
}

// A resource is an advertisement to check.
type resource struct {
	name   string
	id     string // empty without a directory
	url    *url.URL
	filter *url.URL
	alto.Entry
	filterType string
}

func (p *prober) directory(reply fetch.Response) {
	var d alto.Directory
	if err := json.Unmarshal(jsondoc.ToUTF8(reply.Body), &d); err != nil {
		p.add("directory", Failure, "%v", err)
		return
	}
	p.add("directory", OK, "lists %d resources", len(d.Resources))
	p.mediaType("directory", reply.MediaType, alto.MediaTypeDirectory)
	if id := d.Meta.DefaultNetworkMap; d.Resources[id].MediaType == alto.MediaTypeNetworkMap {
		p.add("default network map", OK, "is %s", notation.Quote(id))
	} else {
		p.add("default network map", Warning, "RFC 7285 requires default-alto-network-map to name one")
	}
	resolve := layout.Resolver(reply.URL, d.Resources[layout.PathsID].URI)
	// As for the client, those that depend on nothing come first.
	ids := slices.Sorted(maps.Keys(d.Resources))
	slices.SortStableFunc(ids, func(a, b string) int { return min(len(d.Resources[a].Uses), 1) - min(len(d.Resources[b].Uses), 1) })
	find := func(fits func(id string, e alto.Entry) bool) (string, *url.URL) {
		for _, id := range ids {
			if u, err := resolve(d.Resources[id].URI); err == nil && fits(id, d.Resources[id]) {
				return id, u
			}
		}
		return "", nil
	}
	checked := 0
	for _, mediaType := range capabilities.MediaTypes() {
		id, u := find(func(id string, e alto.Entry) bool {
			return e.MediaType == mediaType && e.Accepts == "" && (p.wanted == "" || id == p.wanted)
		})
		if u == nil || checked == 2 {
			continue
		}
		checked++
		r := resource{name: id, id: id, url: u, Entry: d.Resources[id]}
		filterID, filter := find(func(_ string, e alto.Entry) bool {
			return e.MediaType == mediaType && e.Accepts != "" && slices.Equal(e.Uses, r.Uses)
		})
		if filter != nil {
			r.filter, r.filterType = filter, d.Resources[filterID].Accepts
		}
		if full, err := p.fetch(fetch.Request{URL: u, Accept: mediaType}); err != nil {
			p.failed(id, err)
		} else {
			p.advertisement(r, full)
		}
	}
	if checked == 0 {
		p.add("advertisement", Skipped, "this directory lists none itself; name the nested one that does")
	}
}

func (p *prober) mediaType(name, got string, proper ...string) {
	switch name += " media type"; {
	case got == proper[0]:
		p.add(name, OK, "is %s", got)
	case slices.Contains(proper, got) || !strings.HasPrefix(got, "application/alto-"):
		p.add(name, Warning, "is %s; ALTO clients expect %s", notation.Quote(got), proper[0])
	default:
		p.add(name, Failure, "is %s, not %s", notation.Quote(got), proper[0])
	}
}
