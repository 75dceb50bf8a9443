package input

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// bzip2Magic includes the mark of the first block, since text can start with "BZh" too.
var bzip2Magic = regexp.MustCompile(`^BZh[1-9]1AY&SY`)

// codingOf goes by how a file starts. It is empty for a plain one.
func codingOf(r *bufio.Reader) string {
	magic, _ := r.Peek(10) // A failure shows again when reading on.
	switch {
	case bytes.HasPrefix(magic, []byte("\x1f\x8b")):
		return "gzip"
	case bytes.HasPrefix(magic, []byte("\x28\xb5\x2f\xfd")):
		return "zstd"
	case bzip2Magic.Match(magic):
		return "bzip2"
	}
	return ""
}

func decompress(r io.Reader, coding string) (io.ReadCloser, error) {
	switch strings.ToLower(coding) {
	case "", "identity":
		return io.NopCloser(r), nil
	case "gzip", "x-gzip":
		return gzip.NewReader(r)
	case "zstd":
		decoder, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(128<<20))
		if err != nil {
			return nil, err
		}
		return decoder.IOReadCloser(), nil
	case "bzip2":
		return io.NopCloser(bzip2.NewReader(r)), nil
	}
	return nil, unknownCoding(coding)
}

func unknownCoding(coding string) error { return fmt.Errorf("unknown content coding %q", coding) }

// Stream gives use the content of r, decompressed as [File] does, in constant memory. It reads
// ahead on another core, and has stopped reading when it returns.
func Stream(r io.Reader, use func(io.Reader) error) error {
	const chunkBytes = 256 << 10
	buffered := bufio.NewReaderSize(r, chunkBytes)
	content, err := decompress(buffered, codingOf(buffered))
	if err != nil {
		return err
	}
	defer content.Close()
	chunks, ahead := io.Pipe()
	var reading sync.WaitGroup
	reading.Go(func() {
		w := bufio.NewWriterSize(ahead, chunkBytes)
		_, err := w.ReadFrom(content)
		ahead.CloseWithError(cmp.Or(err, w.Flush()))
	})
	defer reading.Wait()
	defer chunks.Close()
	return use(chunks)
}
