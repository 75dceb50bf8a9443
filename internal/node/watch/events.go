package watch

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"

	"github.com/cdni-fci/fci/internal/node/progress"
)

// subscribeWait is all the time that anything gives to fsnotify.
const subscribeWait = 200 * time.Millisecond

// events keeps fsnotify at arm's length. It reports some errors while holding the lock
// that Add takes, so whoever reads its channels must never call it.
type events struct {
	arrived  chan struct{}
	requests chan subscription // nil if the kernel has no events to give

	mu      sync.Mutex
	written map[string]bool
}

type subscription struct {
	directories map[string]bool
	done        chan struct{}
}

func startEvents(ctx context.Context, monitor *progress.Monitor, log *slog.Logger) *events {
	e := &events{arrived: make(chan struct{}, 1), written: map[string]bool{}}
	kernel, err := fsnotify.NewWatcher()
	if err != nil {
		log.Warn("file events are not available, so changes take longer to notice", "error", err)
		return e
	}
	e.requests = make(chan subscription)
	go e.receive(kernel, log)
	go e.serve(ctx, kernel, monitor)
	return e
}

// receive reads until kernel is closed.
func (e *events) receive(kernel *fsnotify.Watcher, log *slog.Logger) {
	for {
		select {
		case event, open := <-kernel.Events:
			if !open {
				return
			}
			if event.Has(fsnotify.Write) {
				e.mu.Lock()
				e.written[event.Name] = true
				e.mu.Unlock()
			}
		case err, open := <-kernel.Errors:
			if !open {
				return
			}
			log.Debug("file events may have been lost", "error", err)
		}
		select {
		case e.arrived <- struct{}{}:
		default:
		}
	}
}

func (e *events) serve(ctx context.Context, kernel *fsnotify.Watcher, monitor *progress.Monitor) {
	defer func() { _ = kernel.Close() }()
	for {
		select {
		case <-ctx.Done():
			return
		case s := <-e.requests:
			end := monitor.Begin("subscribing to file events")
			for directory := range s.directories {
				_ = kernel.Add(directory) // The sweep makes up for a failure.
			}
			end()
			close(s.done)
		}
	}
}

// subscribe asks for the events of directories, and goes without if that takes long.
func (e *events) subscribe(directories map[string]bool) {
	if e.requests == nil || len(directories) == 0 {
		return
	}
	s, late := subscription{directories, make(chan struct{})}, time.After(subscribeWait)
	select {
	case e.requests <- s:
	case <-late:
		return
	}
	select {
	case <-s.done:
	case <-late:
	}
}

// takeWritten returns the files that were written to since the last call.
func (e *events) takeWritten() map[string]bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	written := e.written
	e.written = map[string]bool{}
	return written
}
