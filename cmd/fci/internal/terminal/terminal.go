// Package terminal adds colour and progress for a person at a terminal, and nothing for
// anyone else.
package terminal

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"sync"
	"time"

	"golang.org/x/term"
)

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb" }

// Colour returns a writer to f that colours diagnostics and differences, if f is a
// terminal and NO_COLOR is not set.
func Colour(f *os.File) io.Writer {
	if !isTerminal(f) || os.Getenv("NO_COLOR") != "" {
		return f
	}
	return painter{f}
}

// Each style colours the second group of its pattern.
var styles = []struct {
	pattern *regexp.Regexp
	code    string
}{
	{regexp.MustCompile(`(?m)^([^ {].*?:\d+:\d+: |)(error:|fci:|fail )`), "1;31"},
	{regexp.MustCompile(`(?m)^([^ {].*?:\d+:\d+: |)(warning:|warn )`), "1;33"},
	{regexp.MustCompile(`(?m)^(    \| +|    )(\^$|fix:)`), "1;36"},
	{regexp.MustCompile(`(?m)^()(\+ .*|ok )`), "32"},
	{regexp.MustCompile(`(?m)^()(- .*)`), "31"},
}

type painter struct{ io.Writer }

func (p painter) Write(text []byte) (int, error) {
	painted := text
	for _, s := range styles {
		painted = s.pattern.ReplaceAll(painted, []byte("${1}\x1b["+s.code+"m${2}\x1b[0m"))
	}
	if _, err := p.Writer.Write(painted); err != nil {
		return 0, err
	}
	return len(text), nil
}

// Progress shows on f, if it is a terminal, that work has been going on for over a
// second. Call the result before printing anything else; it clears the line.
func Progress(f *os.File, describe func() string) (done func()) {
	if !isTerminal(f) {
		return func() {}
	}
	stop, began := make(chan struct{}), time.Now()
	var drawing sync.WaitGroup
	drawing.Go(func() {
		const clearLine = "\r\x1b[K"
		for frame, wait := 0, time.Second; ; frame, wait = frame+1, 100*time.Millisecond {
			select {
			case <-time.After(wait):
				fmt.Fprintf(f, "%s%c %.60s (%.0fs)", clearLine, `|/-\`[frame%4], describe(), time.Since(began).Seconds())
			case <-stop:
				if frame > 0 {
					fmt.Fprint(f, clearLine)
				}
				return
			}
		}
	})
	return sync.OnceFunc(func() {
		close(stop)
		drawing.Wait()
	})
}
