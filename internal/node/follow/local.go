package follow

import (
	"context"
	"time"

	"github.com/cdni-fci/fci/internal/node/source"
)

// runLocal reads a file, or the lists of the source's offers, after each change.
func (f *follower) runLocal() {
	for f.awaitFiles() {
		for quiet := false; !quiet; {
			quiet = f.reader.Offers == nil || f.awaitQuiet(f.life)
			if f.life.Err() != nil {
				return
			}
			f.reread(!quiet)
		}
	}
}

func (f *follower) reread(stillChanging bool) {
	defer f.beginReading()()
	if err := f.take(f.readLocal(stillChanging)); err != nil {
		f.fail(err)
	}
}

// readLocal reads a file or the offers. StillChanging is as for [source.Lists.Read].
func (f *follower) readLocal(stillChanging bool) (source.Content, error) {
	if f.reader.Offers == nil {
		return f.reader.ReadFile(f.reader.File)
	}
	return f.lists.Read(f.reader, stillChanging)
}

// awaitQuiet waits until the source's files have stopped changing, since half of an
// address list reads as well as the whole. It gives up on files that never rest.
func (f *follower) awaitQuiet(ctx context.Context) bool {
	for giveUp := time.After(6 * source.Rest); ; {
		select {
		case <-f.files:
		case <-time.After(source.Rest):
			return true
		case <-giveUp:
			return false
		case <-ctx.Done():
			return false
		}
	}
}
