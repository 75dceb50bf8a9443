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

// lineLength is where a line is broken. JSON allows a break only between tokens,
// so one long string makes a longer line.
const lineLength = 2000

// KeepAlive is a comment, which readers ignore.
const KeepAlive = ": keep-alive\n\n"

// Data frames a JSON document as the data lines and the end of an event.
func Data(document []byte) []byte {
	framed := make([]byte, 0, len(document)+len(document)/128+16)
	start, quoted := 0, false
	line := func(end int) {
		framed = append(append(append(framed, "data: "...), document[start:end]...), '\n')
	}
	for i := 0; i < len(document); i++ {
		switch c := document[i]; {
		case quoted && c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case c == '\n':
			line(i)
			start = i + 1
		case c == ',' && !quoted && i-start >= lineLength-200:
			line(i + 1)
			start = i + 1
		}
	}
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

// Read calls receive for each event until it returns false, the stream ends or an
// event exceeds limit bytes.
func Read(r io.Reader, limit int, receive func(Event) bool) error {
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, limit+len("data: \r\n"))
	var e Event
	for lines.Scan() {
		field, value, _ := bytes.Cut(bytes.TrimPrefix(lines.Bytes(), []byte("\ufeff")), []byte(":"))
		value = bytes.TrimPrefix(value, []byte(" "))
		switch pending := e.Type != "" || e.Data != nil; {
		case len(lines.Bytes()) == 0 && pending, len(lines.Bytes()) > 0 && len(field) == 0 && !pending:
			if !receive(e) {
				return nil
			}
			e = Event{}
		case string(field) == "event":
			e.Type = string(value)
		case string(field) == "data":
			if e.Data = append(append(e.Data, value...), '\n'); len(e.Data) > limit {
				return errors.New("an event is larger than the limit")
			}
		}
	}
	if err := lines.Err(); err != nil {
		return err
	}
	return io.EOF
}
