// Package sse frames and reads server-sent events that carry JSON.
//
// The go-sse package is the independent peer in the tests. It is not used here
// because it hides comments, and a keep-alive comment is what shows that a quiet
// stream is alive.
package sse

import (
	"bufio"
	"bytes"
	"errors"
	"io"
)

// maxLine bounds a line. JSON allows a break only between tokens, so a single
// string that is longer still makes a longer line.
const maxLine = 2000

const dataField = "data: "

// KeepAlive is a comment, which readers ignore.
const KeepAlive = ": keep-alive\n\n"

// Data frames a JSON document as the data lines and the end of an event.
func Data(document []byte) []byte {
	framed := make([]byte, 0, len(document)+len(document)/128+16)
	start, gap := 0, 0 // of the line, and the last place where it may be broken
	line := func(end int) {
		framed = append(append(append(framed, dataField...), document[start:end]...), '\n')
		start = end
	}
	mayBreak := func(at int) {
		if len(dataField)+at-start > maxLine && gap > start {
			line(gap)
		}
		gap = at
	}
	for i := 0; i < len(document); i++ {
		switch document[i] {
		case '"':
			for i++; i < len(document) && document[i] != '"'; i++ {
				if document[i] == '\\' {
					i++
				}
			}
		case '\n', '\r':
			mayBreak(i)
			line(i)
			start++
		case ',', ':', '[', '{', ']', '}', ' ', '\t':
			mayBreak(i + 1)
		}
	}
	mayBreak(len(document))
	if start < len(document) {
		line(len(document))
	}
	return append(framed, '\n')
}

// An Event has a type and data. A comment between events is the zero Event.
type Event struct {
	Type string
	Data []byte
}

var errTooLarge = errors.New("an event is larger than the limit")

// Read calls receive for each event until it returns false, the stream ends or an
// event exceeds limit bytes.
func Read(r io.Reader, limit int, receive func(Event) bool) error {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, limit+len("\ufeffdata: \r\n"))
	lines.Split(splitLines())
	var e Event
	for mark := []byte("\ufeff"); lines.Scan(); mark = nil {
		line := bytes.TrimPrefix(lines.Bytes(), mark)
		field, value, _ := bytes.Cut(line, []byte(":"))
		value = bytes.TrimPrefix(value, []byte(" "))
		switch {
		case len(line) == 0:
			if e.Data != nil && !receive(e) {
				return nil
			}
			e = Event{}
		case len(field) == 0:
			// A comment inside an event must not vouch for what that event replaces.
			if e.Type == "" && e.Data == nil && !receive(e) {
				return nil
			}
		case string(field) == "event":
			e.Type = string(value)
		case string(field) == "data":
			if e.Data = append(append(e.Data, value...), '\n'); len(e.Data) > limit {
				return errTooLarge
			}
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return errTooLarge
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return io.EOF
}

// splitLines ends a line at CR, LF or both. It looks at each byte once, however
// slowly a long line arrives.
func splitLines() bufio.SplitFunc {
	searched, afterCR := 0, false
	return func(data []byte, _ bool) (advance int, line []byte, err error) {
		start := 0
		if afterCR && len(data) > 0 && data[0] == '\n' {
			start = 1
		}
		searched = max(searched, start)
		i := bytes.IndexAny(data[searched:], "\r\n")
		if i < 0 {
			searched = len(data)
			return 0, nil, nil
		}
		end := searched + i
		searched, afterCR = 0, data[end] == '\r'
		return end + 1, data[start:end], nil
	}
}
