package capabilities_test

import (
	"fmt"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
)

func ExampleRead() {
	const text = `{"fcimap": [{"name": "delivery_protocol", "values": ["HTTPS"],
  "footprint": [{"type": "IPv4CIDR", "values": ["192.0.2.7/24"]}]}]}`

	doc, err := capabilities.Read([]byte(text), capabilities.ReadOptions{Name: "edge.json"})
	if err != nil {
		panic(err)
	}
	fmt.Println(doc.Problems[0])
	fmt.Println(doc.Advertisement.Footprint(capabilities.DeliveryProtocol, "https/1.1"))
	// Output:
	// edge.json:2:49: warning: "192.0.2.7/24" has host bits set and is read as 192.0.2.0/24 [host-bits]
	// 192.0.2.0/24
}

func ExampleAdvertisement_Encode() {
	france, _ := footprint.Parse("fr")
	a, _ := capabilities.New(capabilities.Offer{Name: capabilities.DeliveryProtocol, Value: capabilities.All, Footprint: france})

	e := a.Encode(capabilities.Format{Dialect: capabilities.Capabilities})
	fmt.Print(string(e.Body), e.Losses[0])
	// Output:
	// {"capabilities":[
	// {"capability-type":"FCI.DeliveryProtocol","capability-value":{"delivery-protocols":["http/1.1","https/1.1"]},"footprints":[{"footprint-type":"countrycode","footprint-value":["fr"]}]}
	// ]}
	// delivery_protocol: ALL is written as the registered and named values only [all-spelt-out]
}
