package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/router"
)

// Of every four dCDNs, one is down and one is over its soft limit.
func isDown(dcdn int) bool     { return dcdn%4 == 1 }
func isShedding(dcdn int) bool { return dcdn%4 == 2 }

var overSoftLimit = capabilities.Offer{
	Name:      capabilities.CapacityLimits,
	Value:     `{"limits":[{"limit-type":"sessions","maximum-soft":200,"maximum-hard":500,"current":400}]}`,
	Footprint: footprint.Global(),
}

func (b *bench) health() error {
	sources, err := b.overlapping(true, nothingMore)
	if err != nil {
		return err
	}
	for i := range sources {
		s := &sources[i]
		s.Down = func(string) bool { return isDown(i) }
		s.Kept = func(capabilities.Limit) float64 { return 0.5 }
		if isShedding(i) {
			s.Advertisement, err = capabilities.New(append(slices.Collect(s.Advertisement.Offers()), overSoftLimit)...)
			if err != nil {
				return err
			}
		}
	}
	return errors.Join(b.decisions("with health and shedding", sources), b.manifests(sources))
}

// manifests asks one node for steering manifests and for redirects, for the same viewers.
func (b *bench) manifests(sources []router.Source) error {
	monitor := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/down" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	defer monitor.Close()
	settings := []byte("trusted-proxies: [127.0.0.1]\nviewers: {content-steering: {path: /steering}}\nsources:\n")
	for i, s := range sources {
		check := monitor.URL + "/up"
		if isDown(i) {
			check = monitor.URL + "/down"
		}
		settings = fmt.Appendf(settings, "  - {file: %s.json, weight: %d, health: {url: %q}}\n", s.Name, s.Weight, check)
	}
	node, err := b.steeringNode("health.yaml", settings, sources)
	if err != nil {
		return err
	}
	defer node.stop()
	m, err := b.compare(b.asViewers(strings.Replace(node.url, "/fcimap", "/steering", 1)), b.asViewers(node.url))
	if err == nil {
		report("steering manifests", "%.0f/s", m[0][0], "redirects", m[1][0], m[0][0]/m[1][0], atLeast(0.8))
	}
	return err
}
