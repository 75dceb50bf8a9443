package alto

import (
	"context"
	"errors"
	"iter"
	"time"

	"github.com/cdni-fci/fci/internal/wire/fetch"
)

// An Update says that a resource is current as of now, unless it is Stale.
type Update struct {
	Resource
	// Changed is false when the server only confirmed the previous update, with a
	// 304 or a sign of life on a stream.
	Changed bool
}

// Follow yields the resource at location, then each change, confirmation and failed
// poll, until ctx ends or the loop is left. It uses an update stream if the directory
// offers one, and quietly polls whenever a stream is missing, broken or brings no change.
// It polls sooner if a max-age ends, but then at most once a second.
// After a failure it tries again, with a growing, jittered pause that honours
// Retry-After.
func (c Client) Follow(ctx context.Context, location string) iter.Seq2[Update, error] {
	return func(yield func(Update, error) bool) {
		s, err := c.open(location)
		if err != nil {
			yield(Update{}, err)
			return
		}
		defer s.http.CloseIdleConnections()
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		f := follower{session: s, report: func(u Update, err error) {
			if ctx.Err() == nil && !yield(u, err) {
				stop()
			}
		}}
		for pause := time.Duration(0); fetch.Sleep(ctx, pause); {
			pause = f.round(ctx)
		}
	}
}

type follower struct {
	*session
	report      func(Update, error)
	pollDelay   fetch.Backoff
	streamDelay fetch.Backoff
	streamAfter time.Time
}

// round polls, stays on the stream for as long as it works, and returns the pause
// before the next round.
func (f *follower) round(ctx context.Context) time.Duration {
	if err := f.poll(ctx); err != nil {
		return f.failed(err)
	}
	f.pollDelay = 0
	f.confirm()
	pause := f.pause()
	if f.updates == nil {
		return pause
	}
	if began := time.Now(); began.After(f.streamAfter) {
		err := f.stream(ctx)
		if time.Since(began) > 10*time.Second {
			f.streamDelay = 0
		}
		f.streamAfter = time.Now().Add(f.streamDelay.Next(err, 100*time.Millisecond, 10*time.Minute))
		if failure, ok := errors.AsType[pollError](err); ok {
			return f.failed(failure.error)
		}
	}
	return min(pause, time.Until(f.streamAfter))
}

// leastPause bounds how often a short max-age makes a client ask.
const leastPause = time.Second

// pause is the poll interval, or less if a document's max-age ends sooner (RFC 9808 §1.3).
func (f *follower) pause() time.Duration {
	pause := fetch.Jitter(f.Poll, 0.1)
	for _, d := range f.documents {
		if !d.expires.IsZero() {
			pause = min(pause, max(time.Until(d.expires), leastPause))
		}
	}
	return pause
}

// failed reports a poll's failure, and returns the pause before the next.
func (f *follower) failed(err error) time.Duration {
	f.report(Update{}, err)
	return f.pollDelay.Next(err, min(f.Poll, time.Second), 2*f.Poll)
}

func (f *follower) confirm() {
	f.report(Update{f.resource(), f.changed}, nil)
	f.changed = false
}
