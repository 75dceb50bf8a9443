package metadata_test

import (
	"testing"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/metadata"
)

func TestHTTP2OpensNothingThatAProtocolACLDenies(t *testing.T) {
	allow := func(protocols string) string { return `{"action":"allow","protocols":[` + protocols + `]}` }
	deny := func(protocols string) string { return `{"action":"deny","protocols":[` + protocols + `]}` }
	a, err := capabilities.New(
		capabilities.Offer{Name: capabilities.DeliveryProtocol, Value: "http/2", Footprint: footprint.Global()},
		capabilities.Offer{Name: capabilities.Metadata, Value: capabilities.All, Footprint: footprint.Global()},
	)
	if err != nil {
		t.Fatal(err)
	}
	table := aggregate.NewTable(aggregate.Source{Name: "only HTTP/2", Advertisement: a})
	for rules, want := range map[string]struct{ allowed, taken bool }{
		allow(`"https/1.1","https/2"`):                          {true, true},
		allow(`"https/1.1"`):                                    {true, false},
		deny(`"https/2"`) + "," + allow(`"https/1.1","http/2"`): {true, false},
		deny(`"https/1.1"`) + "," + allow(`"http/2"`):           {false, false},
		allow(`"http/2","http/3"`):                              {false, false},
	} {
		x := open(t, metadata.Options{}, only("MI.ProtocolACL", `{"protocol-acl":[`+rules+`]}`))
		d, err := x.Decide(t.Context(), metadata.Request{URL: "https://video.example/a"})
		if err != nil {
			t.Fatal(err)
		}
		query, err := table.Query(d.Needs...)
		if err != nil {
			t.Fatal(err)
		}
		if taken := d.Allowed && len(query.Lookup(nil, footprint.Client{})) > 0; d.Allowed != want.allowed || taken != want.taken {
			t.Errorf("%s: %+v", rules, d)
		}
	}
}
