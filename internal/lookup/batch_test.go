package lookup_test

import (
	"bufio"
	"fmt"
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
	if err := (lookup.Batch{Lookup: query.Lookup, Refuse: func(line int, err error) { t.Errorf("line %d: %v", line, err) }}).Run(in, out); err != nil {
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

func TestBatchColumnsGoByHeading(t *testing.T) {
	describe := func(names []string, c footprint.Client) []string {
		return append(names, fmt.Sprint(c.Addr, " ", c.ASN, " ", c.Country))
	}
	long := strings.Repeat("1", 200_000)
	for _, c := range []struct{ in, column, where, want string }{
		{"ip,requests\n192.0.2.1,64496\n", "", "", "192.0.2.1 0 "},
		{"Country,note,Client IP,ASN\nfr,\"a, b; c\",192.0.2.1,64496\n", "", "", "192.0.2.1 64496 fr"},
		{"viewer,code\n192.0.2.1,200\n192.0.2.2,404\n", "viewer", "code!=404", "192.0.2.1 0 "},
		{"client,requests\n192.0.2.1,64496\n", "", "", "failed"},
		{"200,192.0.2.1\n", "2", "", "192.0.2.1 0 "},
		{"ip\n192.0.2.1\n", "", "cod=200", "failed"},
		{"192.0.2.1\n" + long + "\r\n192.0.2.2\n" + long, "", "", "192.0.2.1 0 ||192.0.2.2 0 ||bad 2|bad 4"},
	} {
		var out strings.Builder
		var answers, refusals []string
		b := lookup.Batch{Column: c.column, Lookup: describe, Refuse: func(line int, _ error) { refusals = append(refusals, fmt.Sprint("bad ", line)) }}
		if c.where != "" && b.Where.Set(c.where) != nil || b.Run(strings.NewReader(c.in), &out) != nil {
			refusals = append(refusals, "failed")
		}
		for line := range strings.Lines(out.String()) {
			answers = append(answers, line[strings.LastIndex(line, "\t")+1:len(line)-1])
		}
		if got := strings.Join(append(answers, refusals...), "|"); got != c.want {
			t.Errorf("%.60q: got %q", c.in, got)
		}
	}
}
