package console_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/maxmind/mmdbwriter/mmdbtype"

	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

const limited = `{"capabilities": [
	{"capability-type": "FCI.DeliveryProtocol", "capability-value": {"delivery-protocols": ["https/1.1"]}, "footprints": [{"footprint-type": "ipv4cidr", "footprint-value": ["10.0.0.0/26"]}]},
	{"capability-type": "FCI.RedirectTarget", "capability-value": {"http-target": {"host": "cache.isp.example", "path-prefix": "/oc/"}}},
	{"capability-type": "FCI.CapacityLimits", "capability-value": {"limits": [{"limit-type": "egress", "maximum-hard": 40000000000, "current": 11000000000}]}}]}`

// parents lists each drawn node with the one that it hangs under.
const parents = `[...document.querySelectorAll("li[data-node]")].map(e => e.dataset.node.replace(/^[0-9a-f]{20}$/, "id") + "<" + (e.parentElement.closest("[data-node]")?.dataset.node ?? "self"))`

func TestTheCascadeIsDrawnAsItIs(t *testing.T) {
	own := map[string]string{"own.json": fcitest.HTTPIn("10.0.0.0/24")}
	edge := fcitest.Start(t, "{id: edge, sources: [{file: own.json}]}", own)
	regional := fcitest.Start(t, "{id: regional, sources: [{name: edge, url: "+edge.PartnerURL+"/directory}]}", nil)
	sources := "sources:\n- {name: regional, url: " + regional.PartnerURL + "/directory}\n- {name: a, file: own.json}\n- {name: b, file: own.json}\n"
	n := fcitest.Start(t, sources, own)
	b := open(t, n.AdminURL+"/")
	fcitest.Eventually(t, "regional<self,id<regional,a<self,b<self", func() string { return b.eval(parents) })
	b.isReadable()

	for i := range 197 {
		sources += fmt.Sprintf("- {name: s%d, file: own.json}\n", i)
	}
	if err := n.ReloadWith(t, sources); err != nil {
		t.Fatal(err)
	}
	b.shows("199 sources")
	b.do(chromedp.EmulateViewport(1280, 900))
	if got := b.eval(parents + `+ " " + document.querySelectorAll(".bundle [data-node]").length + " " + (document.querySelector(".graph").offsetHeight < 900)`); got != "regional<self,id<regional 199 true" {
		t.Errorf("200 sources are drawn as %s", got)
	}
	b.isReadable()
}

func TestWhatNeedsActionComesFirst(t *testing.T) {
	peer := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, fcitest.HTTPIn("first", "second"))
	}))
	defer peer.Close()
	n := fcitest.Start(t, `
sources: [{name: guarded, file: guarded.json, max-growth: 2}, {name: broken, url: `+peer.URL+`/map.json}]
exports: [{format: nginx, host: video.example, file: map.geo, command: ["false"]}]
`, map[string]string{"guarded.json": fcitest.HTTPIn("10.0.0.0/24")})
	b := open(t, n.AdminURL+"/")
	b.shows("invalid: 2 errors")
	b.shows(`"second" is not an IP prefix`)
	b.shows("export failed")
	n.Write(t, "guarded.json", fcitest.HTTPIn("11.0.0.0/8"))
	b.shows("+ delivery_protocol HTTP: 11.0.0.0/8")
	b.shows("fci accept guarded")
	if b.eval(`document.querySelector("#attention").getBoundingClientRect().bottom <= document.querySelector(".graph").getBoundingClientRect().top`) != "true" {
		t.Error("the graph stands above what needs action")
	}
	b.eval(`navigator.clipboard.writeText = async text => { window.copied = text; }`)
	b.press("#attention .copy", "\r")
	fcitest.Eventually(t, "2", func() string { return b.eval(`window.copied?.match(/error:/g).length`) })
	b.isReadable()

	b.visit("history")
	b.shows("- delivery_protocol HTTP: 10.0.0.0/24 (256 IPv4 addresses)")
	b.shows("held back:")
	fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/sources/pushed", fcitest.HTTPIn("192.0.2.0/24"))
	b.shows("+ delivery_protocol HTTP: 192.0.2.0/24")
	b.isReadable()
}

func TestSteeringIsShownAsWhatItMeans(t *testing.T) {
	n := fcitest.Start(t, `
geo: [geo.mmdb]
sources:
  - {name: isp, file: isp.json}
  - {name: wide, redirect: {http: wide.example}, offers: [{capabilities: {delivery_protocol: [HTTPS]}, footprint: [10.0.0.0/8]}]}
`, map[string]string{"isp.json": limited, "geo.mmdb": fcitest.MMDB(t, map[string]mmdbtype.Map{"10.0.0.0/24": fcitest.Country("FR")})})
	b := open(t, n.AdminURL+"/#offers")
	b.shows("redirect to cache.isp.example/oc/PATH")
	b.shows("egress: 11 Gbit/s of 40 Gbit/s")
	b.isReadable()

	b.visit("map")
	b.shows("France: whole")
	b.eval(`(view => (view.value = "steering", view.dispatchEvent(new Event("change"))))(document.querySelector("#view"))`)
	b.shows("France: wide 75%, isp 25%")
	b.isReadable()

	b.visit("lookup")
	b.press("[name=ip]", "10.0.0.9")
	b.press("[name=url]", "https://video.example/a.mp4\r")
	b.shows("https://cache.isp.example/oc/a.mp4")
	fcitest.Do(t, fcitest.Plain, http.MethodPut, n.AdminURL+"/v1/drain?source=isp", "")
	b.shows("isp: it is drained")
	if got := b.eval(`document.querySelector("#answer > :first-child").innerText`); !strings.HasPrefix(got, "wide") || !strings.Contains(got, "https://wide.example/a.mp4") {
		t.Errorf("the answer starts with %q", got)
	}
	b.isReadable()
}
