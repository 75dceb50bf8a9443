package aggregate_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/testing/golden"
)

// source reads delivery offers such as "HTTP,HTTPS in fr de; RTMP in GLOBAL".
func source(name, text string) aggregate.Source {
	var offers []capabilities.Offer
	for offer := range strings.SplitSeq(text, "; ") {
		values, where, _ := strings.Cut(offer, " in ")
		clients, err := footprint.Parse(strings.Fields(where)...)
		if err != nil {
			panic(err)
		}
		for value := range strings.SplitSeq(values, ",") {
			offers = append(offers, capabilities.Offer{Name: capabilities.DeliveryProtocol, Value: value, Footprint: clients})
		}
	}
	a, err := capabilities.New(offers...)
	if err != nil {
		panic(err)
	}
	return aggregate.Source{Name: name, Advertisement: a}
}

func fcimapOf(sources ...aggregate.Source) *capabilities.Encoding {
	return aggregate.Merge(sources...).Encode(capabilities.Format{})
}

func TestMerge(t *testing.T) {
	for _, c := range []struct {
		name   string
		inputs []string
		want   string
		losses int
	}{
		{"cascade, none global", []string{"HTTP in 10.0.0.0/25", "HTTP in 10.0.0.128/25", "HTTP in fr", "HTTP in AS9"}, "HTTP in 10.0.0.0/24 fr AS9", 0},
		{"cascade, all global", []string{"HTTP in GLOBAL", "HTTP in GLOBAL"}, "HTTP in GLOBAL", 0},
		{"cascade, some global", []string{"HTTP in GLOBAL", "HTTP,HTTPS in AS9"}, "HTTP in GLOBAL; HTTPS in AS9", 0},
		{"routers that together are global", []string{"HTTP in 0.0.0.0/1", "HTTP in 128.0.0.0/1", "HTTP in ::/0"}, "HTTP in GLOBAL", 0},
		{"segregated protocols", []string{"RTSP in fr", "HTTP in fr", "RTMP in de"}, "HTTP,RTSP in fr; RTMP in de", 0},
		{"phased roll-out", []string{"HTTP,HTTPS in fr", "HTTP in de"}, "HTTP in de fr; HTTPS in fr", 0},
		{"NONE takes nothing away", []string{"NONE", "HTTPS in de"}, "HTTPS in de", 0},
		{"only NONE", []string{"NONE in fr", "NONE in de"}, "NONE", 0},
		{"ALL covers the rest", []string{"ALL in GLOBAL", "RTMP in de"}, "ALL in GLOBAL", 0},
		{"ALL is spelt out", []string{"ALL in fr", "RTMP in de"}, "HTTP,HTTPS in fr; RTMP in de fr", 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			var sources []aggregate.Source
			for _, input := range c.inputs {
				sources = append(sources, source("", input))
			}
			if got := fcimapOf(sources...); !got.Says.Equal(source("", c.want).Advertisement) || len(got.Losses) != c.losses {
				t.Errorf("got %s with losses %v", got.Body, got.Losses)
			}
		})
	}
}

func drawSources(t *rapid.T, conditions int) (sources []aggregate.Source, truths []golden.Document) {
	for i := range rapid.IntRange(1, 4).Draw(t, "sources") {
		truths = append(truths, golden.DrawDocument(t, conditions))
		sources = append(sources, aggregate.Source{Name: fmt.Sprint(i), Advertisement: truths[i].Advertisement()})
	}
	return sources, truths
}

func TestMergeIsTheExactUnion(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		sources, truths := drawSources(t, 3)
		merged, truth, clients := aggregate.Merge(sources...), slices.Concat(truths...), golden.SomeClients(t)
		for name, values := range golden.Values {
			for _, value := range values {
				offered := merged.Footprint(name, value)
				for _, c := range clients {
					if offered.Contains(c) != truth.Offers(name, value, c) {
						t.Fatalf("%s=%s in [%v] is wrong for %+v", name, value, offered, c)
					}
				}
			}
		}
	})
}

func TestMergeIgnoresOrderGroupingAndRepeats(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		sources, _ := drawSources(t, 3)
		want := aggregate.Merge(sources...)
		shuffled := rapid.Permutation(sources).Draw(t, "order")
		cut := rapid.IntRange(0, len(sources)).Draw(t, "cut")
		for law, got := range map[string]capabilities.Advertisement{
			"commutative": aggregate.Merge(shuffled...),
			"idempotent":  aggregate.Merge(slices.Concat(sources, shuffled)...),
			"associative": aggregate.Merge(append(shuffled[:cut:cut], aggregate.Source{Advertisement: aggregate.Merge(shuffled[cut:]...)})...),
		} {
			if !got.Equal(want) || !bytes.Equal(got.Encode(capabilities.Format{}).Body, fcimapOf(sources...).Body) {
				t.Fatalf("not %s", law)
			}
		}
	})
}

func TestMergedMapsAreValidAndRoundTrip(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		sources, _ := drawSources(t, 2)
		written := fcimapOf(sources...)
		back, _ := capabilities.Read(written.Body, capabilities.ReadOptions{})
		if len(back.Problems) > 0 || !back.Advertisement.Equal(written.Says) {
			t.Fatalf("%s\ncame back changed, with problems %v", written.Body, []capabilities.Problem(back.Problems))
		}
		if again := back.Advertisement.Encode(capabilities.Format{}); !bytes.Equal(again.Body, written.Body) {
			t.Fatalf("%s\nwas written again as\n%s", written.Body, again.Body)
		}
	})
}

func ExampleMerge() {
	merged := aggregate.Merge(
		source("north", "HTTP in 192.0.2.0/25"),
		source("south", "HTTP,HTTPS in 192.0.2.128/25"),
	)
	for offer := range merged.Offers() {
		fmt.Println(offer.Value, offer.Footprint)
	}
	// Output:
	// HTTP 192.0.2.0/24
	// HTTPS 192.0.2.128/25
}
