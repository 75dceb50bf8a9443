// Package sse frames and reads server-sent events that carry JSON.
//
// The go-sse package is the independent peer in the tests. It is not used here
// because it hides comments, and a keep-alive comment is what shows that a quiet
// stream is alive.
package sse

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
)

// maxLine bounds a line. JSON allows a break only between tokens, so a single
// string that is longer still makes a longer line.
const maxLine = 2000

var dataField, newline = []byte("data: "), []byte("\n")

// KeepAlive is a comment, which readers ignore.
const KeepAlive = ": keep-alive\n\n"

// Data frames a JSON document as the data lines and the end of an event.
func Data(document []byte) []byte {
	var framed bytes.Buffer
	_ = WriteLines(&framed, document) // Writing to memory does not fail.
	return append(framed.Bytes(), '\n')
}

// WriteLines writes data lines for JSON text that begins and ends between two tokens.
func WriteLines(w io.Writer, text []byte) error {
	for len(text) > 0 {
		n := lineLength(text)
		for _, part := range [...][]byte{dataField, text[:n], newline} {
			if _, err := w.Write(part); err != nil {
				return err
			}
		}
		if text = text[n:]; len(text) > 0 && (text[0] == '\n' || text[0] == '\r') {
			text = text[1:]
		}
	}
	return nil
}

// lineLength returns how much of text goes on one line.
func lineLength(text []byte) int {
	window := text[:min(len(text), maxLine-len(dataField))]
	for _, end := range []byte("\n\r") {
		if i := bytes.IndexByte(window, end); i >= 0 {
			window, text = window[:i], text[:i]
		}
	}
	if len(window) == len(text) {
		return len(text)
	}
	// Without escapes, counting quotes tells whether the last comma is inside a string.
	if n := bytes.LastIndexByte(window, ',') + 1; n > 0 && bytes.IndexByte(window, '\\') < 0 && bytes.Count(window[:n], []byte(`"`))%2 == 0 {
		return n
	}
	return lastGap(text, len(window))
}

// lastGap returns the last place between tokens up to a length, or else the first beyond it.
func lastGap(text []byte, length int) (gap int) {
	for i := 0; i < len(text) && (i < length || gap == 0); i++ {
		switch text[i] {
		case '"':
			for i++; i < len(text) && text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
		case '\n', '\r':
			return i
		case ',', ':', '[', '{', ']', '}', ' ', '\t':
			gap = i + 1
		}
	}
	return cmp.Or(gap, len(text))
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
