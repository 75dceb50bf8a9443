package fetch

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"
)

// A Backoff is the last pause before jitter. It doubles with each failure.
type Backoff time.Duration

// Next returns the pause after a failure, which is longer than most only if the server asked.
func (b *Backoff) Next(err error, first, most time.Duration) time.Duration {
	*b = Backoff(min(max(2*time.Duration(*b), first), most))
	pause := Jitter(time.Duration(*b), 0.5)
	if status, ok := errors.AsType[*StatusError](err); ok {
		return max(pause, status.RetryAfter)
	}
	return pause
}

// Jitter shortens d by up to a fraction, so that clients drift apart.
func Jitter(d time.Duration, fraction float64) time.Duration {
	return d - time.Duration(rand.Float64()*fraction*float64(d))
}

// Sleep waits for d, and reports whether ctx is still going.
func Sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err() == nil
}
