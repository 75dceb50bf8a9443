package prefixlist

import (
	"slices"

	"github.com/cdni-fci/fci/internal/bulk"
	"github.com/cdni-fci/fci/internal/ipset"
)

// Append writes the fewest CIDRs for spans of one family, each in quotes and followed by a comma.
func Append(buf []byte, f ipset.Family, spans []ipset.Span) []byte {
	if !remembering.Load() || len(spans) < 1<<spanCutBits {
		return format(grow(buf, ipset.Set{spans}.CountPrefixes()*usualLength[f]), f, spans)
	}
	var texts [][]byte
	total := 0
	for len(spans) > 0 {
		n := 1
		for n < min(len(spans), maxSpans) && !isCut(spans[n].First.Hi, spans[n].First.Lo, spanCutBits) {
			n++
		}
		texts = append(texts, writeChunk(f, spans[:n]))
		spans, total = spans[n:], total+len(texts[len(texts)-1])
	}
	buf = grow(buf, total)
	for _, text := range texts {
		buf = append(buf, text...)
	}
	return buf
}

const (
	spanCutBits = 9
	maxSpans    = 4096
)

var usualLength = [2]int{20, 24}

// grow leaves room for what usually follows, and does not touch it as append would.
func grow(buf []byte, n int) []byte {
	if cap(buf)-len(buf) >= n {
		return buf
	}
	return append(bulk.Make[byte]((len(buf)+n)*3/2+128), buf...)
}

func format(buf []byte, f ipset.Family, spans []ipset.Span) []byte {
	for _, span := range spans {
		for p := range span.Prefixes(f) {
			buf = append(p.AppendTo(append(buf, '"')), '"', ',')
		}
	}
	return buf
}

type writtenKey struct {
	family      ipset.Family
	first, last ipset.Span
	spans       int
}

type writtenChunk struct {
	spans []ipset.Span
	text  []byte
}

func (c writtenChunk) size() int { return 32*len(c.spans) + cap(c.text) }

var writtenChunks memory[writtenKey, writtenChunk]

func writeChunk(f ipset.Family, spans []ipset.Span) []byte {
	key := writtenKey{f, spans[0], spans[len(spans)-1], len(spans)}
	if known, ok := writtenChunks.recall(key); ok && slices.Equal(known.spans, spans) {
		return known.text
	}
	text := format(make([]byte, 0, ipset.Set{spans}.CountPrefixes()*usualLength[f]), f, spans)
	writtenChunks.keep(key, writtenChunk{slices.Clone(spans), text})
	return text
}
