package lookup_test

import (
	"bufio"
	"io"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/lookup"
)

func batch(t *testing.T, in io.Reader, out io.Writer) {
	france, _ := footprint.Parse("fr")
	a, _ := capabilities.New(capabilities.Offer{Name: capabilities.DeliveryProtocol, Value: "HTTP", Footprint: france})
	query, _ := aggregate.NewTable(aggregate.Source{Name: "a", Advertisement: a}).Query()
	if err := lookup.Batch(in, out, query.Lookup, func(line int, err error) { t.Errorf("line %d: %v", line, err) }); err != nil {
		t.Error(err)
	}
}

func TestBatchReadsWhatSpreadsheetsWrite(t *testing.T) {
	for in, want := range map[string]string{
		"\ufeff::1,,fr\r\n,,\r\n::2\r\n":         "::1,,fr\ta\n::2\t\n",
		"::1\t\tfr\r::2\r":                       "::1\t\tfr\ta\n::2\t\n",
		"\xff\xfe:\x00:\x00;\x00;\x00f\x00r\x00": "::;;fr\ta\n",
	} {
		var out strings.Builder
		if batch(t, strings.NewReader(in), &out); out.String() != want {
			t.Errorf("%q gave %q", in, out.String())
		}
	}
}

func TestBatchAnswersEachLineAsItArrives(t *testing.T) {
	in, questions := io.Pipe()
	answers, out := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		batch(t, in, out)
	}()
	for range 2 {
		_, _ = io.WriteString(questions, "192.0.2.1,,fr\n")
		if got, _ := bufio.NewReader(answers).ReadString('\n'); got != "192.0.2.1,,fr\ta\n" {
			t.Errorf("got %q", got)
		}
	}
	_ = questions.Close()
	<-done
}
