package capabilities_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/capabilities"
)

// fcimap makes a document of objects.
func fcimap(objects ...string) string { return `{"fcimap":[` + strings.Join(objects, ",") + `]}` }

// delivery makes an fcimap object from values and footprint entries.
func delivery(values string, footprint ...string) string {
	return `{"name":"delivery_protocol","values":[` + values + `],"footprint":[` + strings.Join(footprint, ",") + `]}`
}

func in(typ, values string) string { return `{"type":"` + typ + `","values":[` + values + `]}` }

// httpIn makes a document that offers HTTP to the clients of one entry.
func httpIn(typ, values string) string { return fcimap(delivery(`"HTTP"`, in(typ, values))) }

func rfc(objects ...string) string { return `{"capabilities":[` + strings.Join(objects, ",") + `]}` }

func object(typ, value string, footprints ...string) string {
	return `{"capability-type":"` + typ + `","capability-value":` + value + `,"footprints":[` + strings.Join(footprints, ",") + `]}`
}

func rfcHTTP(footprints ...string) string {
	return object("FCI.DeliveryProtocol", `{"delivery-protocols":["http/1.1"]}`, footprints...)
}

func within(typ, values string) string {
	return `{"footprint-type":"` + typ + `","footprint-value":[` + values + `]}`
}

func read(t testing.TB, texts ...string) capabilities.Advertisement {
	t.Helper()
	var ads []capabilities.Advertisement
	for _, text := range texts {
		doc, err := capabilities.Read([]byte(text), capabilities.ReadOptions{})
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		ads = append(ads, doc.Advertisement)
	}
	return capabilities.Union(ads...)
}

// meaning lists offers as "VALUE: footprint; …".
func meaning(a capabilities.Advertisement) string {
	var offers []string
	for o := range a.Offers() {
		offers = append(offers, fmt.Sprint(o.Value, ": ", o.Footprint))
	}
	return strings.Join(offers, "; ")
}

func rules(problems capabilities.Problems) string {
	var names []string
	for _, p := range problems {
		names = append(names, p.Rule)
	}
	return strings.Join(names, " ")
}

func encode(a capabilities.Advertisement, d capabilities.Dialect) *capabilities.Encoding {
	return a.Encode(capabilities.Format{Dialect: d})
}

var dialects = []capabilities.Dialect{capabilities.FCIMap, capabilities.CDNI, capabilities.Capabilities}
