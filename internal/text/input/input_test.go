package input

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

var document = bytes.Repeat([]byte("0123456789abcdefg"), 1000)

// encodings returns document in each content coding.
func encodings(t *testing.T) map[string][]byte {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, written := w.Write(document)
	encoder, err := zstd.NewWriter(nil)
	if err = errors.Join(written, w.Close(), err); err != nil {
		t.Fatal(err)
	}
	return map[string][]byte{"": document, "gzip": zipped.Bytes(), "X-GZIP": zipped.Bytes(), "zstd": encoder.EncodeAll(document, nil)}
}

func write(t *testing.T, data []byte) string {
	name := filepath.Join(t.TempDir(), "document")
	if err := os.WriteFile(name, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

func isTooLarge(err error) bool {
	problems, _ := errors.AsType[jsondoc.Problems](err)
	return problems.FirstError().Rule == jsondoc.RuleTooLarge
}

func TestLimitIsExactAndAppliesAfterDecompression(t *testing.T) {
	for coding, data := range encodings(t) {
		for how, read := range map[string]func(int64) ([]byte, error){
			"file": func(limit int64) ([]byte, error) { return File(write(t, data), limit) },
			"body": func(limit int64) ([]byte, error) {
				return Body("peer", bytes.NewReader(data), coding, int64(len(data)), limit)
			},
			"trickle": func(limit int64) ([]byte, error) {
				return Body("peer", iotest.DataErrReader(iotest.OneByteReader(bytes.NewReader(data))), coding, -1, limit)
			},
		} {
			if got, err := read(int64(len(document))); err != nil || !bytes.Equal(got, document) {
				t.Errorf("%s %q at the limit: %d bytes, %v", how, coding, len(got), err)
			}
			if _, err := read(int64(len(document)) - 1); !isTooLarge(err) {
				t.Errorf("%s %q above the limit: %v", how, coding, err)
			}
		}
	}
}

func TestReadingStopsSoonAfterTheLimit(t *testing.T) {
	body := bytes.NewReader(make([]byte, 1<<20))
	if _, err := Body("peer", body, "", -1, 1000); !isTooLarge(err) || body.Size()-int64(body.Len()) > 4000 {
		t.Errorf("%d bytes are left, %v", body.Len(), err)
	}
}

func TestCutInputIsAnError(t *testing.T) {
	for coding, data := range encodings(t) {
		if got, err := File(write(t, data[:len(data)-2]), 1<<20); coding != "" && err == nil {
			t.Errorf("cut %s gives %d bytes", coding, len(got))
		}
	}
	cut := io.MultiReader(strings.NewReader("{}"), iotest.ErrReader(io.ErrUnexpectedEOF))
	if _, err := Body("peer", cut, "", 9, 100); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a cut body gives %v", err)
	}
}

func TestOddInput(t *testing.T) {
	if got, err := File(write(t, nil), 1); err != nil || len(got) > 0 {
		t.Errorf("empty file: %q, %v", got, err)
	}
	dir := t.TempDir()
	if _, err := File(dir, 1); err == nil || strings.Count(err.Error(), dir) != 1 {
		t.Errorf("directory: %v", err)
	}
	if _, err := File(filepath.Join(dir, "none"), 1); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("missing file: %v", err)
	}
	if _, err := Body("peer", strings.NewReader("{}"), "br", 2, 100); err == nil {
		t.Error("an unknown coding is accepted")
	}
}
