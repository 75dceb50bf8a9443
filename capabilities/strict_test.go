package capabilities_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/testing/golden"
)

func lost(e *capabilities.Encoding, name string, rules ...string) bool {
	return slices.ContainsFunc(e.Losses, func(l capabilities.Loss) bool { return l.Capability == name && slices.Contains(rules, l.Rule) })
}

func TestAnExhaustiveListDeniesNothingThatIsOffered(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		truth := golden.DrawDocument(t, 2)
		byAddress := rapid.Bool().Draw(t, "only addresses")
		for i := range truth {
			truth[i].Name = []string{"metadata", "logging"}[i%2]
			truth[i].Values = rapid.SliceOfNDistinct(rapid.SampledFrom(golden.Values[truth[i].Name]), 1, 2, rapid.ID).Draw(t, "values")
			if byAddress {
				truth[i].Footprint = slices.DeleteFunc(truth[i].Footprint, func(term golden.Term) bool {
					return len(term.ASNs)+len(term.Places)+len(term.Unknown) > 0
				})
			}
		}
		e := encode(truth.Advertisement(), capabilities.Capabilities)
		heard, clients := golden.ReadStrictly(e.Body, true), golden.SomeClients(t)
		for _, name := range []string{"metadata", "logging"} {
			admitted := lost(e, name, "lists-overlap", "lists-split")
			if admitted && byAddress {
				t.Fatalf("addresses can always be kept apart: %v", e.Losses)
			}
			for _, value := range golden.Values[name] {
				for _, c := range clients {
					if !admitted && heard.Offers(name, value, c) && heard.Denies(name, value, c) {
						t.Fatalf("%+v is both offered and denied %s:\n%s", c, value, e.Body)
					}
				}
			}
		}
	})
}

func TestEachBudgetKeepsItsOwnObjectAndFootprint(t *testing.T) {
	golden.Check(t, func(t *rapid.T) {
		var sources []capabilities.Advertisement
		var footprints []golden.Footprint
		for range rapid.IntRange(1, 3).Draw(t, "budgets") {
			f := golden.DrawFootprint(t, 2)
			if slices.ContainsFunc(footprints, func(other golden.Footprint) bool { return other.Set().Equal(f.Set()) }) {
				continue
			}
			// They are equal, ids included, so that only their footprints tell them apart.
			a, err := capabilities.New(capabilities.Offer{
				Name: capabilities.CapacityLimits, Value: `{"limits":[{"id":"x","limit-type":"egress","maximum-hard":9}]}`, Footprint: f.Set(),
			})
			if err != nil {
				t.Fatal(err)
			}
			sources, footprints = append(sources, a), append(footprints, f)
		}
		var stored capabilities.Advertisement
		if data, err := capabilities.Union(sources...).MarshalJSON(); err != nil || stored.UnmarshalJSON(data) != nil {
			t.Fatal(err)
		}
		e := encode(stored, capabilities.CDNI)
		heard := golden.ReadStrictly(e.Body, true)
		if len(heard) > len(footprints) {
			t.Fatalf("%d budgets are written as\n%s", len(footprints), e.Body)
		}
		for _, f := range footprints {
			isIt := func(object golden.Entry) bool {
				return !slices.ContainsFunc(golden.Clients(), func(c footprint.Client) bool { return f.Contains(c) != object.Footprint.Contains(c) })
			}
			if i := slices.IndexFunc(heard, isIt); i >= 0 {
				heard = slices.Delete(heard, i, i+1)
			} else if !lost(e, capabilities.CapacityLimits, "footprint-left-out") {
				t.Fatalf("no object is for exactly %s:\n%s", f.Set(), e.Body)
			}
		}
	})
}

func TestListsThatCannotBeRegroupedAreReported(t *testing.T) {
	var objects []string
	for i := range 200 {
		objects = append(objects, object("FCI.Metadata", fmt.Sprintf(`{"metadata":["v%d"]}`, i), within("ipv4cidr", fmt.Sprintf(`"10.%d.0.0/16"`, i))))
	}
	if e := encode(read(t, rfc(objects...)), capabilities.CDNI); lossRules(e) != "lists-split" {
		t.Errorf("the losses are %v", e.Losses)
	}
}

func TestAnEmptyMetadataListKeepsItsFootprint(t *testing.T) {
	inFrance := object("FCI.Metadata", `{"metadata":[]}`, within("countrycode", `"fr"`))
	if body := encode(read(t, rfc(inFrance)), capabilities.Capabilities).Body; !strings.Contains(string(body), inFrance) {
		t.Errorf("got %s", body)
	}
}

func TestATargetWithoutHostsAnswersAFilterForAnyHost(t *testing.T) {
	e := encode(read(t, rfc(
		object("FCI.RedirectTarget", `{"dns-target":{"host":"any.example"}}`),
		object("FCI.RedirectTarget", `{"redirecting-hosts":["A.example"],"dns-target":{"host":"for-a.example"}}`),
		object("FCI.RedirectTarget", `{"redirecting-hosts":["b.example"],"dns-target":{"host":"for-b.example"}}`),
	)), capabilities.CDNI)
	body, err := e.Filter([]byte(`{"cdni-capabilities":[`+object("FCI.RedirectTarget", `{"redirecting-hosts":["a.example"]}`)+`]}`), capabilities.ReadOptions{})
	if text := string(body); err != nil || !strings.Contains(text, "any.ex") || !strings.Contains(text, "for-a") || strings.Contains(text, "for-b") {
		t.Errorf("got %s (%v)", body, err)
	}
}

func TestAnUnknownModeIsPassedOnExceptInAnFCIMap(t *testing.T) {
	a := read(t, rfc(object("FCI.RedirectionMode", `{"redirection-modes":["DNS-I","QUIC-I"]}`)))
	if body := encode(a, capabilities.CDNI).Body; !strings.Contains(string(body), `["DNS-I","QUIC-I"]`) {
		t.Errorf("got %s", body)
	}
	if e := encode(a, capabilities.FCIMap); meaning(read(t, string(e.Body))) != "DNS-I: everywhere" || lossRules(e) != "value-left-out" {
		t.Errorf("got %s with %v", e.Body, e.Losses)
	}
}

func TestALLIsNotSpeltOutAsLaterMetadataTypes(t *testing.T) {
	a := read(t, fcimap(`{"name":"metadata","values":["ALL"]}`), rfc(object("FCI.Metadata", `{"metadata":["MI.UriSigning"]}`, within("countrycode", `"fr"`))))
	said := encode(a, capabilities.CDNI).Says
	if got := said.Footprint("metadata", "MI.UriSigning").String() + " " + said.Footprint("metadata", "MI.FallbackTarget").String(); got != "fr nowhere" {
		t.Errorf("got %s", got)
	}
}

func TestRenamedLimitsKeepTheirTelemetry(t *testing.T) {
	in := func(country string) string {
		where := within("countrycode", `"`+country+`"`)
		return rfc(
			object("FCI.Telemetry", `{"sources":[{"id":"t","type":"generic","metrics":[{"name":"`+country+`"}]}]}`, where),
			object("FCI.CapacityLimits", `{"limits":[{"id":"x","limit-type":"egress","maximum-hard":9,"telemetry-source":{"id":"t","metric":"`+country+`"}}]}`, where),
		)
	}
	e := encode(read(t, in("fr"), in("de")), capabilities.CDNI)
	if doc, _ := capabilities.Read(e.Body, capabilities.ReadOptions{Pedantic: true}); len(doc.Problems) > 0 || strings.Count(string(e.Body), "telemetry-source") != 2 {
		t.Errorf("%v in\n%s", doc.Problems, e.Body)
	}
}

func TestListsCutToACountryAreStillKeptApartByAddress(t *testing.T) {
	inFrance := func(types, prefix string) string {
		return object("FCI.Metadata", `{"metadata":[`+types+`]}`, within("ipv4cidr", `"`+prefix+`"`), within("countrycode", `"fr"`))
	}
	e := encode(read(t, rfc(inFrance(`"MI.Cache"`, "192.0.2.0/24"), inFrance(`"MI.Grouping"`, "192.0.2.0/25"))), capabilities.CDNI)
	for _, want := range []string{inFrance(`"MI.Cache"`, "192.0.2.128/25"), inFrance(`"MI.Cache","MI.Grouping"`, "192.0.2.0/25")} {
		if !strings.Contains(string(e.Body), want) || len(e.Losses) > 0 {
			t.Fatalf("got %s with %v", e.Body, e.Losses)
		}
	}
}

func TestALimitThatLosesItsTelemetryIsReported(t *testing.T) {
	with := func(metric string) string {
		return rfc(
			object("FCI.Telemetry", `{"sources":[{"id":"t","type":"generic","metrics":[{"name":"`+metric+`"}]}]}`),
			object("FCI.CapacityLimits", `{"limits":[{"limit-type":"egress","maximum-hard":9,"telemetry-source":{"id":"t","metric":"`+metric+`"}}]}`),
		)
	}
	// The metric tells the two sources apart, though their footprints do not.
	e := encode(read(t, with("a"), with("b")), capabilities.CDNI)
	if doc, _ := capabilities.Read(e.Body, capabilities.ReadOptions{}); len(doc.Problems) > 0 || strings.Count(string(e.Body), "telemetry-source") != 2 {
		t.Errorf("%v in\n%s", doc.Problems, e.Body)
	}
	e = encode(read(t, with("a"), strings.Replace(with("a"), `{"name"`, `{"latency":1,"name"`, 1)), capabilities.CDNI)
	if strings.Contains(string(e.Body), "telemetry-source") || !lost(e, capabilities.CapacityLimits, "telemetry-left-out") {
		t.Errorf("got %s with %v", e.Body, e.Losses)
	}
}
