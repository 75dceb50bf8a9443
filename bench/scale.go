package main

import (
	"fmt"
	"net/netip"
	"slices"
)

// scale runs whole commands on an input, and on one a tenth of its size.
func (b *bench) scale() error {
	all := scattered(10_000_000)
	for _, c := range []struct {
		name     string
		prefixes int
		sources  [2]int
	}{
		{"10 million prefixes", len(all), [2]int{1, 1}},
		{"1,000 sources of 1,000 prefixes", 1_000_000, [2]int{1000, 100}},
	} {
		large, err := b.writeSources("large", all[:c.prefixes], c.sources[0])
		if err != nil {
			return err
		}
		small, err := b.writeSources("small", all[:c.prefixes/10], c.sources[1])
		if err != nil {
			return err
		}
		for _, command := range [][]string{{b.fci, "merge"}, {b.fci, "lookup", "--ip", all[0].Addr().String()}} {
			m, err := b.compare(b.process("ours", slices.Concat(command, large)...), b.process("ours", slices.Concat(command, small)...))
			if err != nil {
				return err
			}
			report(command[1]+", "+c.name+": time", "%.0f ms", m[0][0], "a tenth", m[1][0], m[0][0]/m[1][0], atMost(13))
			report(command[1]+", "+c.name+": memory", "%.0f MB", m[0][1], "a tenth", m[1][1], m[0][1]/m[1][1], atMost(13))
		}
	}
	return nil
}

func (b *bench) writeSources(name string, prefixes []netip.Prefix, sources int) (paths []string, err error) {
	for share := range slices.Chunk(prefixes, len(prefixes)/sources) {
		path := b.path(fmt.Sprint(name, len(paths), ".json"))
		if err := writeMap(path, share); err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	return paths, nil
}
