package main

import (
	"fmt"
	"net/netip"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gaissmai/bart"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
)

const (
	sourceCount = 16
	clientCount = 1_000_000
)

// lookup deals the prefixes out to the sources. Bart finds the source of the longest
// prefix; fci finds every source that covers the client.
func (b *bench) lookup() error {
	var peer bart.Fast[int]
	var builders [sourceCount]footprint.Builder
	var each [sourceCount]bart.Lite
	for i, p := range b.prefixes {
		peer.Insert(p, i%sourceCount)
		builders[i%sourceCount].AddPrefix(p)
		each[i%sourceCount].Insert(p)
	}
	sources := make([]aggregate.Source, sourceCount)
	for i := range sources {
		a, err := capabilities.New(capabilities.Offer{Name: capabilities.DeliveryProtocol, Value: "HTTP", Footprint: builders[i].Set()})
		if err != nil {
			return err
		}
		sources[i] = aggregate.Source{Name: strconv.Itoa(i), Advertisement: a}
	}
	query, err := aggregate.NewTable(sources...).Query(aggregate.Need{Name: capabilities.DeliveryProtocol, Values: []string{"HTTP"}})
	if err != nil {
		return err
	}
	for _, f := range []struct {
		name string
		bits int
		target
	}{{"IPv4", 32, atLeast(2)}, {"IPv6", 128, atLeast(2.5)}} {
		clients := clientsIn(family(b.prefixes, f.bits))
		if len(clients) == 0 {
			continue
		}
		if err := checkAgreement(query, each[:], clients); err != nil {
			return err
		}
		if err := b.race(f.name, f.target, query, &peer, clients); err != nil {
			return err
		}
	}
	return b.lookupWithAttributes()
}

// lookupWithAttributes has sources that overlap, and also name AS numbers and countries.
func (b *bench) lookupWithAttributes() error {
	const networks = 70_000
	countries := strings.Fields("br ca cn de es fr gb id in it jp mx nl pl us za")
	random := seeded()
	sources, err := b.overlapping(false, func(dcdn int) footprint.Set {
		var more footprint.Builder
		for range 2000 {
			more.AddASN(1 + random.Uint32N(networks))
		}
		_ = more.Add(countries[dcdn]) // It is one.
		return more.Set()
	})
	if err != nil {
		return err
	}
	query, err := queryOf(sources)
	if err != nil {
		return err
	}
	var clients []footprint.Client
	for _, a := range clientsIn(family(b.prefixes, 32)) {
		clients = append(clients, footprint.Client{Addr: a, ASN: 1 + random.Uint32N(networks), Country: countries[random.IntN(len(countries))]})
	}
	names, found := make([]string, 0, dcdnCount), 0
	defer func() { runtime.KeepAlive(found) }()
	m, err := b.compare(perClient(len(clients), func() {
		for _, c := range clients {
			found += len(query.Lookup(names, c))
		}
	}), perClient(len(clients), func() {
		for _, c := range clients {
			found += len(query.Lookup(names, footprint.Client{Addr: c.Addr}))
		}
	}))
	if err == nil {
		reportBeside("lookup among overlapping sources, with AS and country", "%.0f ns", m[0][0], "by address alone", m[1][0])
	}
	return err
}

func (b *bench) race(name string, t target, query *aggregate.Query, peer *bart.Fast[int], clients []netip.Addr) error {
	names := make([]string, 0, sourceCount)
	found := 0 // Using the results keeps the compiler from dropping a lookup.
	defer func() { runtime.KeepAlive(found) }()
	ours := func() {
		for _, a := range clients {
			found += len(query.Lookup(names, footprint.Client{Addr: a}))
		}
	}
	theirs := func() {
		for _, a := range clients {
			source, _ := peer.Lookup(a)
			found += source
		}
	}
	m, err := b.compare(perClient(len(clients), ours), perClient(len(clients), theirs))
	if err != nil {
		return err
	}
	report("lookup, "+name, "%.0f ns", m[0][0], "bart.Fast", m[1][0], m[1][0]/m[0][0], t)
	allocations := testing.AllocsPerRun(1, ours)
	fmt.Printf("| allocations in a million %s lookups | %.0f | | | 0 | %s |\n", name, allocations, verdict(allocations == 0))
	return nil
}

// perClient returns a measure of a pass over some clients, in nanoseconds for each.
func perClient(clients int, pass func()) func() ([]float64, error) {
	return func() ([]float64, error) {
		runtime.GC()
		pass() // Both sides start with warm caches.
		began := time.Now()
		pass()
		return []float64{float64(time.Since(began)) / float64(clients)}, nil
	}
}

// clientsIn returns different addresses, each inside a prefix drawn at random.
func clientsIn(prefixes []netip.Prefix) []netip.Addr {
	random, seen := seeded(), map[netip.Addr]bool{}
	var clients []netip.Addr
	for tries := 0; len(prefixes) > 0 && len(clients) < clientCount && tries < 4*clientCount; tries++ {
		p := prefixes[random.IntN(len(prefixes))]
		raw := p.Addr().AsSlice()
		for i := range raw {
			raw[i] |= byte(random.Uint32()) & (0xff >> max(p.Bits()-8*i, 0))
		}
		if a, _ := netip.AddrFromSlice(raw); !seen[a] {
			seen[a], clients = true, append(clients, a)
		}
	}
	return clients
}

// checkAgreement holds every answer against a bart table for each source.
func checkAgreement(query *aggregate.Query, each []bart.Lite, clients []netip.Addr) error {
	for _, a := range clients {
		var want []string
		for i := range each {
			if each[i].Contains(a) {
				want = append(want, strconv.Itoa(i))
			}
		}
		if got := query.Lookup(nil, footprint.Client{Addr: a}); !slices.Equal(got, want) {
			return fmt.Errorf("%v: fci says %v, bart says %v", a, got, want)
		}
	}
	return nil
}
