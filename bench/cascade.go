package main

import (
	"errors"
	"net/http"
	"net/netip"
	"os"
	"time"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
)

const hops = 4

// cascade adds one prefix at a time at the foot of a chain of nodes that each hold the table.
func (b *bench) cascade() error {
	var table footprint.Builder
	for _, p := range b.prefixes {
		table.AddPrefix(p)
	}
	write := func() error {
		a, err := capabilities.New(capabilities.Offer{Name: capabilities.DeliveryProtocol, Value: "HTTP", Footprint: table.Set()})
		err = errors.Join(err, os.WriteFile(b.path("origin.new"), a.Encode(capabilities.Format{}).Body, 0o644))
		return errors.Join(err, os.Rename(b.path("origin.new"), b.path("origin.json")))
	}
	if err := write(); err != nil {
		return err
	}

	var chain []*node
	for settings := "sources: [{file: origin.json}]"; len(chain) <= hops; {
		n, err := b.startNode(settings)
		if err != nil {
			return err
		}
		defer n.stop()
		chain, settings = append(chain, n), `sources: [{url: "`+n.url+`/directory"}]`
		if err := await(func() bool {
			size, _ := ask(http.MethodGet, n.url+"/fcimap", "", "")
			return size > 1000
		}); err != nil {
			return err
		}
	}
	const paths = `{"add":{"p":{"resource-id":"fci-paths"}}}`
	foot, footErr := subscribe(chain[0], "", paths)
	top, err := subscribe(chain[hops], "", paths)
	if err := errors.Join(err, footErr); err != nil {
		return err
	}
	<-foot
	<-top

	added := byte(0)
	m, err := b.compare(func() ([]float64, error) {
		time.Sleep(time.Second) // The nodes finish what they left for later.
		added += 2
		table.AddPrefix(netip.PrefixFrom(netip.AddrFrom4([4]byte{100, 64, added, 0}), 24)) // No table has this.
		if err := write(); err != nil {
			return nil, err
		}
		began := <-foot
		return []float64{(<-top).Sub(began).Seconds() * 1000 / hops}, nil
	}, func() ([]float64, error) {
		time.Sleep(time.Second)
		return b.process("ours", b.fci, "merge", b.path("origin.json"))()
	})
	if err == nil {
		report("one new prefix, for each of four hops", "%.0f ms", m[0][0], "a cold merge of that map", m[1][0], m[0][0]/m[1][0], atMost(0.33))
	}
	return err
}
