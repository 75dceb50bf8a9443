package main

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/cdni-fci/fci/footprint"
)

// writeOverlapping writes objects that each have a value of their own, for their own prefix and
// all before it. The property map then grows with the square of their number.
func (b *bench) writeOverlapping(name string, count int) error {
	objects := make([]string, count)
	for i := range objects {
		var clients footprint.Builder
		clients.AddRange(addr4(10<<24), addr4(10<<24+uint32(i+1)<<8-1))
		var prefixes []string
		for p := range clients.Set().Terms()[0].Prefixes() {
			prefixes = append(prefixes, p.String())
		}
		objects[i] = fmt.Sprintf(`{"name":"delivery_protocol","values":["proto-%d"],"footprint":[{"type":"IPv4CIDR","values":["%s"]}]}`, i, strings.Join(prefixes, `","`))
	}
	return os.WriteFile(b.path(name), []byte(`{"fcimap":[`+strings.Join(objects, ",")+`]}`), 0o644)
}

// large asks for answers that are far larger than their sources.
func (b *bench) large() error {
	for _, count := range []int{1000, 3000, 10_000, 30_000} {
		if err := b.writeOverlapping("overlapping.json", count); err != nil {
			return err
		}
		size, took, err := b.firstAnswer("sources: [{file: overlapping.json}]", "/propmap")
		measure := fmt.Sprintf("/propmap of %d overlapping objects", count)
		switch {
		case errors.Is(err, refusal(http.StatusServiceUnavailable)):
			reportUnder(measure+": refused", "%.0f ms", took, 1000)
		case err != nil:
			return err
		default:
			fmt.Printf("| %s | %.0f ms for %.0f MB | | %.1f ms a MB | | |\n", measure, took, size, took/size)
		}
	}

	objects, policy := make([]string, 3000), make([]string, 3000)
	for i := range objects {
		objects[i] = fmt.Sprintf(`{"name":"delivery_protocol","values":["proto-%d"],"footprint":[{"type":"ASN","values":["%d"]}]}`, i, 4200000000+i)
		policy[i] = unjoined(i).String()
	}
	if err := os.WriteFile(b.path("networks.json"), []byte(`{"fcimap":[`+strings.Join(objects, ",")+`]}`), 0o644); err != nil {
		return err
	}
	size, _, err := b.firstAnswer("sources: [{file: networks.json, footprint: ["+strings.Join(policy, ",")+"]}]", "/cdnifci")
	if err == nil {
		reportUnder("/cdnifci of 3,000 AS objects cut by 3,000 prefixes", "%.0f MB", size, 34)
	}
	return err
}

func (b *bench) firstAnswer(settings, path string) (megabytes, milliseconds float64, err error) {
	n, err := b.startNode(settings)
	if err != nil {
		return 0, 0, err
	}
	defer n.stop()
	began := time.Now()
	size, err := ask(http.MethodGet, n.url+path, "", "")
	return float64(size) / 1e6, millisecondsSince(began), err
}
