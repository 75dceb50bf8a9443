package node

import (
	"context"
	"os"
	"time"

	"github.com/cdni-fci/fci/alto"
)

// prepare reads what is on disk: a file, or a peer's credentials and baseline.
func (t *tracked) prepare() error {
	t.state = Pending
	if info, err := os.Stat(t.reader.File); t.reader.File == "" || err == nil && info.Mode().IsRegular() {
		t.files = t.node.watcher.Watch(t.life, t.reader.Files()...) // A pipe cannot be read twice.
	}
	if t.reader.URL == "" {
		return t.readLocal()
	}
	if _, err := t.reader.Client(true); err != nil || t.reader.Baseline == "" {
		return err
	}
	h, err := t.hold(t.reader.ReadFile(t.reader.Baseline))
	if err == nil {
		t.confirm(h, Baseline, time.Now())
	}
	return err
}

func (t *tracked) readLocal() error {
	h, err := t.hold(t.reader.ReadLocal())
	if err == nil {
		t.confirm(h, OK, time.Now())
	}
	return err
}

// follow keeps the source current until ctx ends.
func (t *tracked) follow(ctx context.Context) {
	reload, stop := t.readLocal, func() {}
	if t.reader.URL != "" {
		reload = func() error {
			client, err := t.reader.Client(true)
			if err == nil {
				stop()
				stop = t.followPeer(ctx, client)
			}
			return err
		}
		t.report(reload())
	}
	for {
		select {
		case <-t.files:
			if t.reader.Offers == nil || t.awaitQuiet(ctx) {
				t.report(reload())
			}
		case <-ctx.Done():
			stop()
			t.node.mu.Lock()
			defer t.node.mu.Unlock()
			if t.expiry != nil {
				t.expiry.Stop()
			}
			return
		}
	}
}

// awaitQuiet waits until the source's files have stopped changing, since half of an
// address list reads as well as the whole. It reports false if ctx ends first.
func (t *tracked) awaitQuiet(ctx context.Context) bool {
	for {
		select {
		case <-t.files:
		case <-time.After(time.Second):
			return true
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

// followPeer follows the source's URL until stop is called.
func (t *tracked) followPeer(ctx context.Context, client alto.Client) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	client.Upgrade = t.reader.MayBeNode()
	go func() {
		defer close(done)
		// A confirmation is of the peer's latest document, and counts only if that is good.
		var latest *holding
		for update, err := range client.Follow(ctx, t.reader.URL) {
			if err == nil && update.Changed {
				latest, err = t.holdPeer(update.Resource)
			}
			if t.report(err); err == nil && latest != nil {
				t.confirm(latest, OK, time.Now())
			}
		}
	}()
	return func() {
		cancel()
		<-done
	}
}
