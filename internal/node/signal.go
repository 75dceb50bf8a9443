package node

import "context"

// A signal asks for some work. Those that are raised while it is being done share its next run.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

// raise never blocks.
func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

func (s signal) clear() {
	select {
	case <-s:
	default:
	}
}

// each does the work whenever s has been raised, until ctx ends.
func (s signal) each(ctx context.Context, work func()) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s:
			work()
		}
	}
}
