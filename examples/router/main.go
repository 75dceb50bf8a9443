// Command router is a request router. It follows dCDNs and sends each viewer to the
// first that can serve them. Each argument is HOST=URL: where viewers go, and where
// that dCDN's directory is.
package main

import (
	"cmp"
	"context"
	"log"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
)

func main() {
	var mu sync.Mutex
	var query atomic.Pointer[aggregate.Query]
	sources := make([]aggregate.Source, len(os.Args)-1)
	update := func(i int, s aggregate.Source) {
		mu.Lock()
		defer mu.Unlock()
		sources[i] = s
		q, _ := aggregate.NewTable(sources...).Query(aggregate.Need{Name: capabilities.DeliveryProtocol, Values: []string{"HTTPS"}})
		query.Store(q)
	}
	for i, arg := range os.Args[1:] {
		host, url, _ := strings.Cut(arg, "=")
		update(i, aggregate.Source{Name: host})
		go func() {
			for u, err := range (alto.Client{MediaTypes: capabilities.MediaTypes()}).Follow(context.Background(), url) {
				if err != nil || u.Changed { // A dCDN that is away or invalid offers nothing.
					doc, invalid := capabilities.Read(u.Body, capabilities.ReadOptions{Name: url, NetworkMap: u.NetworkMap})
					update(i, aggregate.Source{Name: host, Advertisement: doc.Advertisement})
					log.Printf("%q: version %q, error %v", host, doc.Tag, cmp.Or(err, invalid)) //nolint:gosec // The peer's text is quoted.
				}
			}
		}()
	}
	http.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		viewer, _ := netip.ParseAddrPort(r.RemoteAddr)
		if hosts := query.Load().Lookup(nil, footprint.Client{Addr: viewer.Addr()}); len(hosts) > 0 {
			http.Redirect(w, r, "https://"+hosts[0]+"/"+strings.TrimPrefix(r.URL.RequestURI(), "/"), http.StatusFound) //nolint:gosec // The host is the operator's.
		} else {
			http.Error(w, "no CDN serves this address", http.StatusServiceUnavailable)
		}
	})
	log.Fatal((&http.Server{Addr: cmp.Or(os.Getenv("LISTEN"), "127.0.0.1:8000"), ReadHeaderTimeout: 10 * time.Second}).ListenAndServe())
}
