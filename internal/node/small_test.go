package node_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/maxmind/mmdbwriter/mmdbtype"

	"github.com/cdni-fci/fci/internal/lifecycle"
	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/server/admin"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

func TestStatusAndHistoryShowOneTag(t *testing.T) {
	t.Parallel()
	tagged := func(prefix string) string {
		return `{"meta":{"vtag":{"resource-id":"fcimap","tag":"v1"}},` + fcitest.HTTPIn(prefix)[1:]
	}
	n := fcitest.Start(t, "sources: [{file: a.json}]", map[string]string{"a.json": tagged(left)})
	tags := func() (all string) {
		for _, c := range fcitest.Decode[admin.History](t, fcitest.Get(t, n.AdminURL+"/v1/history")).Changes {
			all += c.Tag + " "
		}
		return all
	}
	fcitest.Eventually(t, status(t, n).Sources[0].Tag+" ", tags)
	n.Write(t, "a.json", tagged(right)) // A change is recorded even if its author kept the tag.
	fcitest.Eventually(t, "v1 v1 ", tags)
}

func TestRollbackCanGoFurther(t *testing.T) {
	t.Parallel()
	n := fcitest.Start(t, "", nil)
	for _, version := range []string{"1", "2", "3", "2", "4"} {
		replicaPush(t, n, "10.0.0."+version+"/32")
	}
	for _, step := range [][2]string{{"", "2"}, {"", "4"}, {"?further=true", "2"}, {"?further=true", "3"}, {"?further=true", "1"}, {"?further=true", "1"}} {
		fcitest.Do(t, fcitest.Plain, http.MethodPost, n.AdminURL+"/v1/sources/edge/rollback"+step[0], "")
		servesNow(t, n, "HTTP: 10.0.0."+step[1]+"/32")
	}
}

func TestTheNestingLimitAppliesInsidePaths(t *testing.T) {
	t.Parallel()
	deep := strings.Repeat("[", 100) + strings.Repeat("]", 100)
	for _, object := range []string{
		`{"capability-type":"x.Deep","capability-value":%s}`,
		`{"capability-type":"x.Deep","capability-value":{},"footprints":[{"footprint-type":"x-deep","footprint-value":[%s]}]}`,
	} {
		origin := fcitest.Start(t, "{limits: {nesting: 200}, sources: [{file: a.json}]}", map[string]string{"a.json": `{"capabilities":[` + fmt.Sprintf(object, deep) + `]}`})
		for limit, refused := range map[int]bool{80: true, 200: false} {
			n := fcitest.Start(t, fmt.Sprintf("{limits: {nesting: %d}, sources: [{url: '%s/directory'}]}", limit, origin.PartnerURL), nil)
			var s node.SourceStatus
			fcitest.Eventually(t, true, func() bool {
				s = status(t, n).Sources[0]
				return s.Error != "" || s.State == lifecycle.OK
			})
			if strings.Contains(s.Error, fmt.Sprint(limit)) != refused || !refused && s.Error != "" {
				t.Errorf("with the limit %d: %+v", limit, s)
			}
		}
	}
}

func TestABrokenGeolocationFileHoldsBackNoOther(t *testing.T) {
	t.Parallel()
	places := func(country string) string {
		return fcitest.MMDB(t, map[string]mmdbtype.Map{"192.0.2.0/24": fcitest.Country(country)})
	}
	n := fcitest.Start(t, "geo: [as.mmdb, places.mmdb]", map[string]string{
		"as.mmdb": fcitest.MMDB(t, map[string]mmdbtype.Map{"192.0.2.0/24": {"autonomous_system_number": mmdbtype.Uint32(64496)}}), "places.mmdb": places("FR"),
	})
	n.Write(t, "as.mmdb", "broken")
	n.Write(t, "places.mmdb", places("DE"))
	shows(t, n, "/v1/lookup?ip=192.0.2.1", `"asn":64496,"country":"de"`, true)
}
