package main

import (
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"os"
	"sync/atomic"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/plan"
)

// planForm returns the body of a request for a plan. It reads the traffic only as it is sent.
func planForm(change plan.Change, traffic io.Reader) (body io.Reader, contentType string, err error) {
	var text bytes.Buffer
	form := multipart.NewWriter(&text)
	part, _ := form.CreateFormField("change") // A buffer never fails.
	if err := json.MarshalWrite(part, change); err != nil {
		return nil, "", err
	}
	var start []io.Reader
	if traffic != nil {
		_, _ = form.CreateFormField("traffic")
		start = []io.Reader{bytes.NewReader(bytes.Clone(text.Bytes())), traffic}
		text.Reset()
	}
	err = form.Close()
	return io.MultiReader(append(start, &text)...), form.FormDataContentType(), err
}

// A trafficFile knows how far it has been read.
type trafficFile struct {
	file *os.File
	read atomic.Int64
}

// openTraffic returns nil for no name.
func openTraffic(name string) (*trafficFile, error) {
	switch name {
	case "":
		return nil, nil
	case config.Stdin:
		return &trafficFile{file: os.Stdin}, nil
	}
	file, err := os.Open(name)
	return &trafficFile{file: file}, err
}

func (t *trafficFile) Read(p []byte) (int, error) {
	n, err := t.file.Read(p)
	t.read.Add(int64(n))
	return n, err
}

func (t *trafficFile) progress() string {
	if t == nil {
		return "steering every address"
	}
	if info, err := t.file.Stat(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
		return fmt.Sprintf("steering the traffic, %d%% done", 100*t.read.Load()/info.Size())
	}
	return fmt.Sprintf("steering the traffic, %d MB read", t.read.Load()/1e6)
}
