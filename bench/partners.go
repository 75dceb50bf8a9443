package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cdni-fci/fci/footprint"
)

const unjoinedCount = 200_000

// unjoined returns the /24 at a position among those that never touch.
func unjoined(i int) netip.Prefix { return netip.PrefixFrom(addr4(10<<24+uint32(i)<<9), 24) }

// without returns all addresses but a few of the unjoined prefixes, as the items of a list.
func without(positions ...int) string {
	var holes footprint.Builder
	for _, i := range positions {
		holes.AddPrefix(unjoined(i))
	}
	everything, _ := footprint.Parse("0.0.0.0/0")
	var items []string
	for p := range everything.Subtract(holes.Set()).Terms()[0].Prefixes() {
		items = append(items, strconv.Quote(p.String()))
	}
	return strings.Join(items, ",")
}

func (b *bench) partners() error {
	prefixes := make([]netip.Prefix, unjoinedCount)
	for i := range prefixes {
		prefixes[i] = unjoined(i)
	}
	if err := writeMap(b.path("unjoined.json"), prefixes); err != nil {
		return err
	}
	halfAlike := func(i int) string { return "footprint: [" + without(max(i, 49)*1999) + "]" }
	removesNothing := func(i int) string { return fmt.Sprintf("exclude: [x.Unused%d]", i) }
	many, drain, err := b.views(100, halfAlike)
	one, _, oneErr := b.views(1, removesNothing)
	idle, _, idleErr := b.views(100, removesNothing)
	if err := errors.Join(err, oneErr, idleErr); err != nil {
		return err
	}
	reportUnder("100 views of 200k, half alike: peak memory", "%.0f MB", many, 500)
	reportUnder("a drain, until one of them has it", "%.0f ms", drain, 500)
	report("100 views that remove nothing: peak memory", "%.0f MB", idle, "one", one, idle/one, atMost(1.25))
	return errors.Join(b.streams(5, 1), b.streams(64, 1), b.streams(8, 100), b.fairness())
}

// views has each partner fetch its map, all at once, and then drains the node.
func (b *bench) views(count int, view func(i int) string) (megabytes, drain float64, err error) {
	var settings strings.Builder
	settings.WriteString("sources: [{file: unjoined.json}]\npartners:\n")
	for i := range count {
		settings.WriteString(partnerNamed(fmt.Sprint("p", i), view(i)))
	}
	n, err := b.startNode(settings.String())
	if err != nil {
		return 0, 0, err
	}
	defer n.stop()
	var fetches sync.WaitGroup
	errs := make([]error, count)
	for i := range count {
		fetches.Go(func() { _, errs[i] = ask(http.MethodGet, n.url+"/fcimap", fmt.Sprint("p", i), "") })
	}
	fetches.Wait()

	began := time.Now()
	go func() { _, _ = ask(http.MethodPut, n.admin+"/v1/drain", "", "") }() // The wait below shows a failure.
	err = await(func() bool {
		size, err := ask(http.MethodGet, n.url+"/fcimap", fmt.Sprint("p", count-1), "")
		return err == nil && size < 1000
	})
	return n.peak(), millisecondsSince(began), errors.Join(err, errors.Join(errs...))
}

// streams has one partner follow 32 filters on each stream. Each leaves out its own prefixes; with
// a hundred, the answers have little in common.
func (b *bench) streams(count, holes int) error {
	n, err := b.startNode("sources: [{file: unjoined.json}]\npartners:\n" + partnerNamed("p", "streams: 64"))
	if err != nil {
		return err
	}
	defer n.stop()
	var all []<-chan time.Time
	for stream := range count {
		var add []string
		for i := range 32 {
			var positions []int
			for hole := range holes {
				positions = append(positions, ((stream*32+i)*97+hole*2000)%unjoinedCount)
			}
			add = append(add, fmt.Sprintf(`"s%d":{"resource-id":"fcimap-filtered","input":{"footprint":[{"type":"IPv4CIDR","values":[%s]}]}}`, i, without(positions...)))
		}
		arrivals, err := subscribe(n, "p", `{"add":{`+strings.Join(add, ",")+`}}`)
		if err != nil {
			return err
		}
		all = append(all, arrivals)
	}
	for _, arrivals := range all {
		for range 32 {
			if _, open := <-arrivals; !open {
				return errors.New("a stream ended early")
			}
		}
	}
	reportUnder(fmt.Sprintf("%d streams of 32 filters that each leave out %d of 200k: peak memory", count, holes), "%.0f MB", n.peak(), 800)
	return nil
}

// fairness times a small filter while another partner has heavy lookups under way.
func (b *bench) fairness() error {
	if err := b.writeOverlapping("overlapping.json", 3000); err != nil {
		return err
	}
	n, err := b.startNode("sources: [{file: overlapping.json}]\npartners:\n" + partnerNamed("heavy", "") + partnerNamed("light", ""))
	if err != nil {
		return err
	}
	defer n.stop()
	var heavy sync.WaitGroup
	var asked, done atomic.Int64
	for range 2 {
		heavy.Go(func() {
			for done.Load() == 0 {
				_, _ = ask(http.MethodPost, n.url+"/propmap/lookup", "heavy", fmt.Sprintf(`{"entities":["ipv4:10.0.0.0/8","asn:as%d"],"properties":[]}`, asked.Add(1)))
			}
		})
	}
	defer heavy.Wait()
	defer done.Store(1)
	m, err := b.compare(func() ([]float64, error) {
		time.Sleep(200 * time.Millisecond)
		began := time.Now()
		_, err := ask(http.MethodPost, n.url+"/fcimap/filtered", "light", fmt.Sprintf(`{"capabilities":[{"name":"x%d"}]}`, asked.Add(1)))
		return []float64{millisecondsSince(began)}, err
	})
	if err == nil {
		reportUnder("a small filter beside another partner's heavy lookups", "%.0f ms", m[0][0], 100)
	}
	return err
}
