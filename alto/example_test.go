package alto_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing/fstest"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
)

func ExampleClient_Follow() {
	peer := httptest.NewServer(http.FileServerFS(fstest.MapFS{
		"directory": {Data: []byte(`{"resources": {"map": {"uri": "map.json", "media-type": "application/alto-cdni-fcimap+json"}}}`)},
		"map.json":  {Data: []byte(`{"fcimap": [{"name": "delivery_protocol", "values": ["HTTPS"], "footprint": [{"type": "CountryCode", "values": ["fr"]}]}]}`)},
	}))
	defer peer.Close()

	client := alto.Client{MediaTypes: capabilities.MediaTypes()}
	for update, err := range client.Follow(context.Background(), peer.URL+"/directory") {
		if err != nil || !update.Changed {
			continue // Follow tries again by itself.
		}
		doc, err := capabilities.Read(update.Body, capabilities.ReadOptions{NetworkMap: update.NetworkMap})
		if err != nil {
			continue
		}
		fmt.Println("HTTPS in", doc.Advertisement.Footprint(capabilities.DeliveryProtocol, "HTTPS"))
		break // A request router would keep the advertisement, and go on.
	}
	// Output: HTTPS in fr
}
