package router

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/wire/fetch"
)

// A Peer is a source whose advertisement is at a URL: its own, or that of an ALTO directory.
type Peer struct {
	Source
	URL string
	// Client has the credentials and limits. Its MediaTypes may be left empty.
	Client alto.Client
	// MaxStale is how long the offers last without being confirmed; 15 minutes if zero.
	MaxStale time.Duration
}

// A Follower keeps a router current with its peers. A peer offers nothing until it has been
// read. If it then fails or sends an invalid document, its last good one stays for MaxStale.
type Follower struct {
	current atomic.Pointer[Router]

	mu      sync.Mutex
	sources []Source
}

// Follow follows peers until ctx ends, after which they offer nothing. Failures go to log, or
// nowhere if it is nil.
func Follow(ctx context.Context, log *slog.Logger, peers ...Peer) (*Follower, error) {
	f := &Follower{}
	for _, p := range peers {
		if _, err := fetch.ParseURL(p.URL); err != nil {
			return nil, fmt.Errorf("source %s: %w", notation.Quote(p.Name), err)
		}
		p.Advertisement = capabilities.Advertisement{}
		f.sources = append(f.sources, p.Source)
	}
	r, err := New(f.sources...)
	if err != nil {
		return nil, err
	}
	f.current.Store(r)
	log = cmp.Or(log, slog.New(slog.DiscardHandler))
	for i, p := range peers {
		go p.follow(ctx, log.With("source", p.Name), func(a capabilities.Advertisement) { f.replace(i, a) })
	}
	return f, nil
}

// Router returns the router for the peers' latest offers. It never blocks.
func (f *Follower) Router() *Router { return f.current.Load() }

func (f *Follower) replace(i int, a capabilities.Advertisement) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.sources[i].Advertisement.Equal(a) {
		f.sources[i].Advertisement = a
		next, _ := f.Router().With(f.sources...) // The redirects have passed before.
		f.current.Store(next)
	}
}

// A sighting is an advertisement, and when it stops being believed.
type sighting struct {
	capabilities.Advertisement
	until time.Time
}

func (p Peer) follow(ctx context.Context, log *slog.Logger, offer func(capabilities.Advertisement)) {
	sightings := make(chan sighting)
	go p.watch(ctx, log, sightings)
	var expiry <-chan time.Time
	for {
		select {
		case s, open := <-sightings:
			if offer(s.Advertisement); !open {
				return
			}
			expiry = time.After(time.Until(s.until))
		case <-expiry:
			log.Error("source expired, and its offers are withdrawn")
			offer(capabilities.Advertisement{})
		}
	}
}

func (p Peer) watch(ctx context.Context, log *slog.Logger, sightings chan<- sighting) {
	defer close(sightings)
	maxStale, client := cmp.Or(p.MaxStale, 15*time.Minute), p.Client
	client.Poll = min(cmp.Or(client.Poll, 30*time.Second), maxStale/3)
	if client.MediaTypes == nil {
		client.MediaTypes = capabilities.MediaTypes()
	}
	var latest capabilities.Document
	var invalid error // A confirmation is of the latest document, and counts only if that is good.
	for update, err := range client.Follow(ctx, p.URL) {
		if err == nil && update.Changed {
			latest, invalid = capabilities.Read(update.Body, capabilities.ReadOptions{Name: fetch.Redact(p.URL), NetworkMap: update.NetworkMap, MaxBytes: client.MaxBytes})
			err = invalid
		}
		if err != nil {
			log.Error("source failed", "error", err.Error())
		} else if invalid == nil && update.Stale < maxStale {
			sightings <- sighting{latest.Advertisement, time.Now().Add(maxStale - update.Stale)}
		}
	}
}
