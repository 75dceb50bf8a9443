package server_test

import (
	"strings"
	"testing"

	"github.com/maxmind/mmdbwriter/mmdbtype"

	"github.com/cdni-fci/fci/internal/lookup"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestGeolocationFeedsLookupsAndTheFCIMapAndReloads(t *testing.T) {
	frenchIn := func(prefix string) string {
		return fcitest.MMDB(t, map[string]mmdbtype.Map{prefix: fcitest.Country("FR")})
	}
	n := fcitest.Start(t, "{geo: [geo.mmdb], sources: [{file: a.json}]}", map[string]string{
		"geo.mmdb": frenchIn("192.0.2.0/25"),
		"a.json": `{"capabilities":[{"capability-type":"FCI.DeliveryProtocol","capability-value":{"delivery-protocols":["http/1.1"]},"footprints":[
			{"footprint-type":"ipv4cidr","footprint-value":["192.0.2.0/24"]},{"footprint-type":"countrycode","footprint-value":["fr"]}]}]}`,
	})
	candidates := func() int {
		return len(fcitest.Decode[lookup.Answer](t, fcitest.Get(t, n.AdminURL+"/v1/lookup?ip=192.0.2.7")).Candidates)
	}
	n.Serves(t, "HTTP: 192.0.2.0/25")
	if exact := fcitest.Meaning(t, fcitest.Get(t, n.PartnerURL+"/cdnifci").Body); exact != "HTTP: 192.0.2.0/24 and fr" || candidates() != 1 {
		t.Errorf("cdni says %q, and there are %d candidates", exact, candidates())
	}

	n.Write(t, "geo.mmdb", frenchIn("192.0.2.128/25"))
	n.Serves(t, "HTTP: 192.0.2.128/25")
	if candidates() != 0 {
		t.Error("the client is still placed in fr")
	}

	n.Write(t, "geo.mmdb", "half a file")
	fcitest.Eventually(t, true, func() bool { return strings.Contains(n.Log.String(), "geolocation not reloaded") })
	n.Serves(t, "HTTP: 192.0.2.128/25")
}
