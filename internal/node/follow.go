package node

import (
	"context"
	"errors"
	"os"
	"time"

	"github.com/cdni-fci/fci/internal/node/source"
)

// prepare reads what is on disk: a file, or a peer's credentials and baseline.
func (t *tracked) prepare() error {
	t.state = Pending
	if info, err := os.Stat(t.reader.File); t.reader.File == "" || err == nil && info.Mode().IsRegular() {
		t.files = t.node.watcher.Watch(t.life, t.reader.Files()...) // A pipe cannot be read twice.
	}
	if err := t.reader.LoadCredentials(&t.credentials); err != nil {
		return err
	}
	first, wasRead := t.node.firstReadings[t.reader.Name]
	switch {
	case wasRead && (t.reader.URL != "" || t.files == nil):
		return t.take(first, nil)
	case t.reader.URL == "":
		err := t.readLocal(false)
		if t.holding != nil { // A list that is broken had a last good version before the reload.
			t.report(err)
			return nil
		}
		return err
	case t.reader.Baseline == "":
		return nil
	}
	h, err := t.hold(t.reader.ReadFile(t.reader.Baseline))
	if err == nil {
		h.isBaseline = true
		t.confirm(h, Baseline, time.Now())
	}
	return err
}

// readLocal reads a file or the offers. Restless is as for [source.Lists.Read].
func (t *tracked) readLocal(restless bool) error {
	if t.reader.Offers == nil {
		return t.take(t.reader.ReadFile(t.reader.File))
	}
	return t.take(t.lists.Read(t.reader, restless))
}

// take puts what was read into service. That may be something even after a failure.
func (t *tracked) take(c source.Content, failure error) error {
	if failure != nil && !c.Partial {
		return failure
	}
	h, err := t.hold(c, nil)
	switch {
	case err != nil:
		return err
	case failure != nil:
		t.confirm(h, Stale, time.Now())
	default:
		t.confirm(h, OK, time.Now())
	}
	return failure
}

// follow keeps the source current until ctx ends.
func (t *tracked) follow(ctx context.Context) {
	stop := func() {}
	if t.reader.URL != "" {
		stop = t.followPeer(ctx)
	}
	for {
		select {
		case <-t.files:
		case <-ctx.Done():
			stop()
			t.stopExpiry()
			return
		}
		if t.reader.URL == "" {
			t.rereadLocal(ctx)
			continue
		}
		t.renewCredentials()
		stop()
		stop = t.followPeer(ctx)
	}
}

func (t *tracked) begin() (end func()) { return t.node.begin("reading the source " + t.reader.Name) }

func (t *tracked) renewCredentials() {
	defer t.begin()()
	err := t.reader.LoadCredentials(&t.credentials)
	if err != nil {
		t.log.Error("credentials not reloaded; the last good ones stay in use", "error", err.Error())
	}
	t.node.mu.Lock()
	defer t.node.mu.Unlock()
	t.credentialFailure = err
}

func (t *tracked) rereadLocal(ctx context.Context) {
	for quiet := false; !quiet; {
		if quiet = t.reader.Offers == nil || t.awaitQuiet(ctx); ctx.Err() != nil {
			return
		}
		end := t.begin()
		t.report(t.readLocal(!quiet))
		end()
	}
}

// awaitQuiet waits until the source's files have stopped changing, since half of an
// address list reads as well as the whole. It gives up on files that never rest.
func (t *tracked) awaitQuiet(ctx context.Context) bool {
	for patience := time.After(6 * source.Rest); ; {
		select {
		case <-t.files:
		case <-time.After(source.Rest):
			return true
		case <-patience:
			return false
		case <-ctx.Done():
			return false
		}
	}
}

func (t *tracked) report(err error) {
	if err != nil {
		t.fail(err)
	}
}

var errStaleReply = errors.New("the reply is stale by its own headers; a cache in between may be hiding that the peer is down")

// followPeer follows the source's URL until stop is called.
func (t *tracked) followPeer(ctx context.Context) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	client := t.reader.ClientAs(t.credentials, true)
	client.Upgrade = t.reader.MayBeNode()
	go func() {
		defer close(done)
		// A confirmation is of the peer's latest document, and counts only if that is good.
		var latest *holding
		for update, err := range client.Follow(ctx, t.reader.URL) {
			end := t.begin()
			if err == nil && update.Changed {
				latest, err = t.holdPeer(update.Resource)
			}
			switch asOf := time.Now().Add(-update.Stale); {
			case err != nil:
				t.fail(err)
			case latest == nil:
			case update.Stale > t.reader.Poll.Duration: // It is no better than a stored document of that age.
				t.fail(errStaleReply)
				if t.confirm(latest, Stale, asOf); update.Changed {
					t.restrictTo(latest)
				}
			default:
				t.confirm(latest, OK, asOf)
			}
			end()
		}
	}()
	return func() {
		cancel()
		<-done
	}
}
