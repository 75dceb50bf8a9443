package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"
)

// dump imports the prefixes as a BGP table dump, in which half of them have the community that is asked for.
func (b *bench) dump() error {
	record := func(data []byte, subtype byte, body []byte) []byte {
		data = append(data, 0x6b, 0, 0, 1, 0, 13, 0, subtype)
		return append(binary.BigEndian.AppendUint32(data, uint32(len(body))), body...)
	}
	data := record(nil, 1, make([]byte, 8))
	for i, p := range b.prefixes {
		subtype := byte(2)
		if p.Addr().Is6() {
			subtype = 4
		}
		path := []byte{0x40, 2, 14, 2, 3, 0, 0, 0xfb, 0xf4, 0, 0, 0xfb, 0xf5, 0, 0, 0xfb, 0xf0}
		rest := []byte{0x40, 3, 4, 192, 0, 2, 1, 0xc0, 8, 8, 0xfb, 0xf0, 0, 7, 0xfb, 0xf0, 0, byte(100 + i&1)}
		entry := []byte{0, 1, 0, 0, 0, 0, 0, 0, 0, byte(len(path) + len(rest))}
		data = record(data, subtype, slices.Concat([]byte{0, 0, 0, 0, byte(p.Bits() & 0xff)}, p.Addr().AsSlice()[:(p.Bits()+7)/8], entry, path, rest))
	}
	if err := os.WriteFile(b.path("table.mrt"), data, 0o644); err != nil {
		return err
	}
	figures, err := b.compare(func() ([]float64, error) {
		run, err := b.runCapped(slices.Concat(importing, []string{"--where", "community=64496:100", "table.mrt"}))
		if err == nil && run.status != 0 {
			err = fmt.Errorf("the import failed: %s", run.errors)
		}
		return []float64{run.seconds, run.megabytes}, err
	})
	if err != nil {
		return err
	}
	reportUnder("import as a BGP table dump", "%.1f s", figures[0][0], 5)
	reportUnder("memory of that import", "%.0f MB", figures[0][1], 500)
	return nil
}
