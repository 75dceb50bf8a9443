package main

import (
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/plan"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// traffic is the files of --traffic. It knows how far they have been read.
type traffic struct {
	files []*os.File
	size  int64 // or -1 if that of some file is not known
	read  atomic.Int64
}

// open opens all at once, so that a name that is wrong costs no wait.
func (t *traffic) open(names []string) (err error) {
	for _, name := range names {
		file := os.Stdin
		if name != config.Stdin {
			if file, err = os.Open(name); err != nil {
				return err
			}
		}
		t.files = append(t.files, file)
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() && t.size >= 0 {
			t.size += info.Size()
		} else {
			t.size = -1
		}
	}
	return nil
}

func (t *traffic) close() {
	for _, file := range t.files {
		_ = file.Close() // It was only read.
	}
}

func (t *traffic) each(yield func(plan.TrafficFile, error) bool) {
	for _, file := range t.files {
		if !yield(t.counted(file), nil) {
			return
		}
	}
}

func (t *traffic) counted(file *os.File) plan.TrafficFile {
	return plan.TrafficFile{Name: notation.Printable(filepath.Base(file.Name())), Reader: io.TeeReader(file, t)}
}

// Write counts what has been read.
func (t *traffic) Write(p []byte) (int, error) {
	t.read.Add(int64(len(p)))
	return len(p), nil
}

func (t *traffic) progress() string {
	switch {
	case t.files == nil:
		return "steering every address"
	case t.size > 0:
		return fmt.Sprintf("steering the traffic, %d%% done", 100*t.read.Load()/t.size)
	}
	return fmt.Sprintf("steering the traffic, %d MB read", t.read.Load()/1e6)
}

// planForm returns the body of a request for a plan. It reads the traffic only as it is sent.
func planForm(change plan.Change, t *traffic) (body io.Reader, contentType string, err error) {
	var text bytes.Buffer
	form := multipart.NewWriter(&text)
	part, _ := form.CreateFormField("change") // A buffer never fails.
	if err := json.MarshalWrite(part, change); err != nil {
		return nil, "", err
	}
	var pieces []io.Reader
	for _, f := range t.files {
		file := t.counted(f)
		_, _ = form.CreateFormFile("traffic", file.Name)
		pieces = append(pieces, bytes.NewReader(bytes.Clone(text.Bytes())), file)
		text.Reset()
	}
	err = form.Close()
	return io.MultiReader(append(pieces, &text)...), form.FormDataContentType(), err
}
