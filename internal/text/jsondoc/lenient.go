package jsondoc

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ToUTF8 drops a byte-order mark and converts UTF-16 and UTF-32. Without a mark
// it knows them by the zero bytes in a first character that is ASCII.
func ToUTF8(data []byte) []byte {
	var from encoding.Encoding
	switch {
	case len(data) < 2:
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")):
		from = utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		from = utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case data[0] == 0xff && data[1] == 0xfe || data[0] != 0 && data[1] == 0:
		from = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case data[0] == 0xfe && data[1] == 0xff || data[0] == 0 && data[1] != 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	if from != nil {
		if converted, err := from.NewDecoder().Bytes(data); err == nil {
			data = converted
		}
	}
	return bytes.TrimPrefix(data, []byte("\ufeff"))
}

func isUTF8Start(text []byte) bool {
	r, size := utf8.DecodeRune(text)
	return r != utf8.RuneError || size != 1
}

// blankExtensions overwrites comments and trailing commas with spaces, which
// keeps every offset, and reports whether it found any.
//
// The hujson package does this too, and is the oracle in the tests. It is not
// used here because it recurses without a limit on nesting, and gives up on a
// document that also has a real mistake.
func (d *Document) blankExtensions() bool {
	text, found := d.text, false
	blank := func(from, to int, rule, message, fix string) {
		if !found {
			text = bytes.Clone(text)
		}
		for i := from; i < to; i++ {
			text[i] = ' '
		}
		found = true
		d.record(Problem{Severity: Warning, Rule: rule, Message: message, Fix: fix, offset: from})
	}
	comma, previous := -1, byte('[') // comma is the offset of one that follows a value
	for i := skip(text, 0, false); i < len(text) && !d.effort.overLimit; i = skip(text, i+1, false) {
		length := commentLength(text[i:])
		if length < 0 {
			break
		}
		if length > 0 {
			blank(i, i+length, "comment", "JSON has no comments, and other readers will refuse this one", "remove the comment")
			continue
		}
		c := text[i]
		if comma >= 0 && (c == ']' || c == '}') {
			blank(comma, comma+1, "trailing-comma", "JSON allows no comma after the last item, and other readers will refuse this one", "remove the comma")
		}
		if comma = -1; c == ',' && !bytes.ContainsRune([]byte("[{,:"), rune(previous)) {
			comma = i
		}
		if previous = c; c == '"' {
			i = closingQuote(text, i)
		}
	}
	d.text = text
	return found
}

// commentLength is 0 if text does not start with a comment, and -1 if it never ends.
func commentLength(text []byte) int {
	if bytes.HasPrefix(text, []byte("//")) {
		// A lone CR ends the line too, or the comment would swallow what follows.
		if end := bytes.IndexAny(text, "\r\n"); end >= 0 {
			return end
		}
		return len(text)
	}
	if !bytes.HasPrefix(text, []byte("/*")) {
		return 0
	}
	if end := bytes.Index(text[2:], []byte("*/")); end >= 0 {
		return end + 4
	}
	return -1
}

func closingQuote(text []byte, opening int) int {
	i := opening + 1
	for ; i < len(text) && text[i] != '"'; i++ {
		if text[i] == '\\' {
			i++
		}
	}
	return i
}
