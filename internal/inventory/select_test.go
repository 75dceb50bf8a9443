package inventory_test

import (
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/inventory"
)

const sites = `site,prefix,protocols,status
Basel,10.0.0.0/24,"HTTP, HTTPS",Active
Bern,10.0.2.0/24,http,active
Chur,10.0.4.0/24,http/https,Planned
Thun,10.0.6.0/24,HTTP;HTTPS,retired
`

func where(conditions ...string) (o inventory.Options) {
	for _, c := range conditions {
		if err := o.Where.Set(c); err != nil {
			panic(err)
		}
	}
	return o
}

func TestConditionsPickRows(t *testing.T) {
	check(t, []outcome{
		{sites, guessing, "10.0.0.0/24, 10.0.2.0/24", ""},
		{sites, where("STATUS=ACTIVE"), "10.0.0.0/24, 10.0.2.0/24", ""},
		{sites, where("status=planned, retired"), "10.0.4.0/24, 10.0.6.0/24", ""},
		{sites, where("status!=retired"), "10.0.0.0/24, 10.0.2.0/24", ""},
		{sites, where("protocols=https"), "10.0.0.0/24", ""},
		{sites, where("protocols!=https"), "10.0.2.0/24", ""},
		{sites, where("protocols=https", "4=planned"), "10.0.4.0/24", ""},
		{sites, where("stauts=active"), "nowhere", "1:unknown-column"},
		{"city,prefix\nNew York,10.0.0.0/24\nYork,10.0.2.0/24\n", where("city=york"), "10.0.2.0/24", ""},
		{"prefix,asn\n10.0.0.0/24,AS64496\n10.0.2.0/24,644960\n", where("asn=64496"), "10.0.0.0/24", ""},
		{"prefix,status\nTBD,planned\n10.0.0.0/24,active\n", guessing, "10.0.0.0/24", ""},
	})
}

func TestAnEmptySelectionOffersNothingAndSaysSo(t *testing.T) {
	r, err := read(sites, where("site=Sion"))
	if err != nil || !r.Footprint.IsEmpty() || problems(r) != "1:nothing-selected" || !strings.Contains(r.Summary(), "left out: 4 without site=Sion") {
		t.Errorf("%v, %v, %s, %s", err, r.Footprint, problems(r), r.Summary())
	}
	for _, text := range []string{"site,prefix\n", "[]", workbook(t, [][]any{{"site", "prefix"}})} {
		if r, err := read(text, where("site=Sion")); err != nil || problems(r) != "1:nothing-selected" {
			t.Errorf("%.20q, whose last row was deleted: %s", text, problems(r))
		}
	}
}

func TestWhatIsNotServedIsNotOffered(t *testing.T) {
	const first = "10.0.0.0/24"
	var outcomes []outcome
	for _, status := range []string{"Planned", "Reserved", "Deprecated", "Container", "Not routed", "AS0"} {
		outcomes = append(outcomes,
			outcome{"prefix,status\n10.0.0.0/24,Active\n10.0.2.0/24," + status + "\n", guessing, first, ""},
			outcome{"prefix,Prefix status\n10.0.0.0/24,\n10.0.2.0/24," + status + "\n", guessing, first, ""},
			outcome{`[{"cidr":"10.0.0.0/24","status":"active"},{"cidr":"10.0.2.0/24","status":"` + status + `"}]`, guessing, first, ""},
			outcome{"10.0.0.0/24,active\n10.0.2.0/24," + status + "\n", guessing, first, ""},
		)
	}
	for _, action := range []string{"block", "drop", "nomatch", "Deny"} {
		table := "prefix,action\n192.0.2.0/24,allow\n192.0.2.128/25," + action + "\n"
		list := `[{"cidr":"192.0.2.0/24","action":"allow"},{"cidr":"192.0.2.128/25","action":"` + action + `"}]`
		outcomes = append(outcomes,
			outcome{table, skipping, "nowhere", "3:invalid-entry"}, outcome{list, skipping, "nowhere", "1:invalid-entry"},
			outcome{table, where("action=allow"), "192.0.2.0/25", ""}, outcome{list, where("action!=" + action), "192.0.2.0/25", ""},
			outcome{"192.0.2.0/24,allow\n192.0.2.128/25," + action + "\n", skipping, "nowhere", "2:invalid-entry"},
			outcome{"192.0.2.0/24\n192.0.2.128/25 " + action + "\n", skipping, "nowhere", "2:invalid-entry"},
		)
	}
	check(t, append(outcomes, []outcome{
		{"10.0.0.0\t10.0.0.255\t64496\tCH\tACME\n10.0.2.0\t10.0.2.255\t0\tNone\tNot routed\n", guessing, first, ""},
		{"prefix,asn\n10.0.0.0/24,64496\n10.0.2.0/24,0\n", guessing, first, ""},
		{`[{"prefix":"10.0.0.0/24","status":{"value":"active"}},{"prefix":"10.0.2.0/24","status":{"value":"deprecated"}}]`, guessing, first, ""},
		{"prefix,flags\n10.0.0.0/23,\n10.0.1.0/24,nomatch\n", skipping, "10.0.0.0/23", "1:unclear-status"},
		{"prefix,policy\n10.0.0.0/23,include\n10.0.1.0/24,block\n", where("policy=include"), first, ""},
		{`{"allow":["10.0.0.0/23"],"block":["10.0.1.0/24"]}`, columns("allow"), first, "1:not-imported"},
		{"prefix,status\n10.0.0.0/24,active\n10.0.2.0/24,offline\n", where("status!=planned"), first, ""},
		{"10.0.0.0/23\tzrh\n10.0.1.0/24\tgva\n", where("2=zrh"), first, ""},
		{"AS64496\nAS0\n", guessing, "AS64496", ""},
		{"prefix,type\n10.0.0.0/24,block\n", guessing, first, ""},
		{"prefix,action\n10.0.0.0/8,allow\n10.0.0.300/24,block\n", where("action=allow"), "nowhere", "3:invalid-prefix"},
		{`{"allow":["10.0.0.0/23"],"deny":["10.0.1.0/24"]}`, columns("allow"), first, "1:not-imported"},
	}...))
}

// twoRows is a table with one more column.
func twoRows(heading, first, second string) string {
	return "prefix," + heading + "\n10.0.0.0/24," + first + "\n10.0.2.0/24," + second + "\n"
}

func TestAnUnknownStatusBesideKnownOnesStopsTheImport(t *testing.T) {
	for text, fix := range map[string]string{
		twoRows("status", "active", "migrating"):                                                  "status=active",
		twoRows("status", "active", ""):                                                           "status=active",
		twoRows("enabled", "yes", "soon"):                                                         "enabled=yes",
		twoRows("disabled", "false", "?"):                                                         "disabled=false",
		twoRows("Status code", "active", "pending"):                                               "'Status code=active'",
		twoRows("Site state", "Active", "Staging"):                                                "'Site state=Active'",
		`[{"cidr":"10.0.0.0/24","status":{"id":"a"}},{"cidr":"10.0.2.0/24","status":{"id":"b"}}]`: "status=VALUE",
		"prefix,status\n" + strings.Repeat("10.0.0.0/24,live\n", 1500) + "10.0.2.0/24,x\n":        "status=live",
	} {
		r, _ := read(text, skipping)
		if p := r.Problems.FirstError(); p.Rule != "unclear-status" || !strings.HasSuffix(p.Fix, "--where "+fix) {
			t.Errorf("%.80q: %v; %s", text, p, p.Fix)
		}
	}
}

func TestOnlyAStatusColumnDecides(t *testing.T) {
	const first, both, doubt = "10.0.0.0/24", "10.0.0.0/24, 10.0.2.0/24", "1:unclear-status"
	ignoring := func(name string) inventory.Options { return inventory.Options{IgnoreColumns: []string{name}} }
	check(t, []outcome{
		{twoRows("enabled", "1", "0"), guessing, first, ""},
		{twoRows("cdn_enabled", "yes", "no"), guessing, first, ""},
		{twoRows("disabled", "", "true"), guessing, first, ""},
		{twoRows("state", "enabled", "disabled"), guessing, first, ""},
		{twoRows("status", "Active", "Decommissioning"), guessing, first, ""},

		{twoRows("disabled", "enabled", "disabled"), guessing, first, ""},
		{twoRows("offline", "online", "offline"), guessing, first, ""},
		{twoRows("inactive", "", "inactive"), guessing, first, ""},
		{"prefix,Provisioning status,status\n10.0.0.0/24,active,active\n10.0.2.0/24,planned,active\n10.0.4.0/24,tbd,reserved\n", guessing, first, ""},

		{twoRows("maintenance", "disabled", "enabled"), where("maintenance!=enabled"), first, ""},
		{"10.0.0.0/24,CH,CH-ZH,Zurich,active\n10.0.2.0/24,CH,CH-BE,Bern,planned\n", guessing, first, ""},
		{twoRows("Billing status", "active", "blocked") + "10.0.0.0/24,overdue\n", guessing, both, doubt},
		{twoRows("asn", `"0, 64496"`, "64497"), guessing, both, ""},
		{`{"parent":{"prefix":"10.0.0.0/24"},"edge":{"prefix":"10.0.2.0/24"}}`, columns("prefix"), both, ""},
		{twoRows("state", "NY", "OK"), guessing, both, ""},
		{"10.0.0.0/24,NO,,,\n10.0.2.0/24,NO,,,\n", guessing, both, ""},
		{twoRows("country", "NO", "SE"), guessing, both, ""},
		{twoRows("status", "fine", "Fine"), guessing, both, ""},
		{twoRows("CGNAT", "yes", "no"), guessing, both, ""},
		{twoRows("subscribers active", "0", "250"), guessing, both, ""},

		{twoRows("Status", "A", "B"), guessing, both, doubt},
		{twoRows("DHCP enabled", "yes", "no"), guessing, both, doubt},
		{twoRows("Migration status", "done", "planned"), guessing, both, doubt},
		{twoRows("Provisioning status", "disabled", "disabled"), guessing, both, doubt},
		{twoRows("exclude from cdn", "no", "yes"), guessing, both, doubt},
		{twoRows("type", "Container", "Network"), guessing, both, doubt},
		{twoRows("note", "", "Excluded from billing"), guessing, both, doubt},
		{"10.0.0.0/24,on\n10.0.2.0/24,off\n", guessing, both, doubt},

		{twoRows("DHCP enabled", "yes", "no"), ignoring("dhcp enabled"), both, ""},
		{twoRows("status", "planned", "deny"), ignoring("2"), both, ""},
		{twoRows("status", "active", "x"), ignoring("stauts"), "nowhere", "1:unknown-column"},
	})
	if r, err := read(twoRows("enabled", "false", "false"), guessing); err != nil || problems(r) != "1:nothing-selected" {
		t.Errorf("with every row switched off: %v, %s", r.Footprint, problems(r))
	}
}

func TestARowThatIsLeftOutButCoveredGetsAWarning(t *testing.T) {
	const child = "prefix,status\n10.0.0.0/24,active\n10.0.0.128/25,reserved\n"
	const infoblox = "header-network,address*,netmask*\nnetworkcontainer,10.0.0.0,16\nnetwork,10.0.0.0,255.255.255.0\n"
	check(t, []outcome{
		{child, guessing, "10.0.0.0/24", "1:still-covered"},
		{child, where("status=active"), "10.0.0.0/24", "1:still-covered"},
		{"prefix,status\n10.0.0.0/24,active\n10.0.0.0/8,container\n", guessing, "10.0.0.0/24", ""},
		{infoblox, guessing, "10.0.0.0/24", ""},
	})
}

func TestAMaskNeverEndsARange(t *testing.T) {
	const mixed = "kind,a,b\nnet,10.0.0.0,255.255.255.0\npool,10.0.2.0,10.0.2.7\npool,10.0.2.8,10.0.2.15\n"
	const mixedJSON = `[{"kind":"net","a":"10.0.0.0","b":"255.255.255.0"},{"kind":"pool","a":"10.0.2.0","b":"10.0.2.7"},{"kind":"pool","a":"10.0.2.8","b":"10.0.2.15"}]`
	pair := func(conditions ...string) inventory.Options {
		o := where(conditions...)
		o.Columns = []string{"a,b"}
		return o
	}
	check(t, []outcome{
		{mixed, pair("kind=net"), "10.0.0.0/24", ""},
		{mixedJSON, pair("kind=net"), "10.0.0.0/24", ""},
		{mixed, pair("kind=pool"), "10.0.2.0/28", ""},
		{mixedJSON, pair("kind=pool"), "10.0.2.0/28", ""},
		{mixed, pair(), "nowhere", "2:invalid-entry"},
		{mixedJSON, pair(), "nowhere", "1:invalid-entry"},
		{`[{"a":"10.0.0.0","b":"255.255.225.0"}]`, pair(), "nowhere", "1:invalid-entry"},
		{"ip,netmask\n10.0.0.0,225.255.255.0\n", columns("ip,netmask"), "nowhere", "2:invalid-entry"},
		{"10.0.0.0-255.255.255.0\n", guessing, "nowhere", "1:invalid-entry"},
		{"10.0.0.0-10.255.255.255\n", guessing, "10.0.0.0/8", ""},
		{"10.0.0.0-11.0.0.0\n", guessing, "10.0.0.0/8, 11.0.0.0/32", "1:wide-range"},
		{"start,end\n240.0.0.0,255.255.255.255\n", columns("start,end"), "240.0.0.0/4", "2:wide-range"},
	})
}

func TestNestedMembersAreColumns(t *testing.T) {
	const ipam = `{"next":null,"results":[
{"prefix":"10.0.0.0/24","status":{"id":1,"label":"Active"},"tags":[{"name":"Edge","slug":"e"},{"name":"CDN","slug":"c"}],"parent":{"prefix":"10.0.0.0/8"}},
{"prefix":"10.0.2.0/24","status":{"id":1,"label":"Active"},"tags":[]},
{"prefix":"10.0.4.0/24","status":{"id":3,"label":"Deprecated"}}]}`
	prefixes := func(conditions ...string) inventory.Options {
		o := where(conditions...)
		o.Columns = []string{"prefix"}
		return o
	}
	const masked = `{"data":[{"subnet":"10.0.0.0","mask":"24"},{"subnet":"10.0.2.0","mask":"255.255.255.0"}]}`
	guessed, _ := read(masked, guessing)
	check(t, []outcome{
		{ipam, prefixes(), "10.0.0.0/24, 10.0.2.0/24", ""},
		{ipam, prefixes("tags=cdn"), "10.0.0.0/24", ""},
		{ipam, prefixes("tags.slug!=e"), "10.0.2.0/24", ""},
		{ipam, prefixes("parent.prefix=10.0.0.0/8"), "10.0.0.0/24", ""},
		{ipam, prefixes("status.id=3"), "10.0.4.0/24", ""},
		{ipam, prefixes("status=deprecated"), "10.0.4.0/24", ""},
		{ipam, inventory.Options{Columns: []string{"prefix"}, IgnoreColumns: []string{"status"}}, "10.0.0.0/24, 10.0.2.0/24, 10.0.4.0/24", ""},
		{ipam, columns("parent.prefix"), "10.0.0.0/8", ""},
		{strings.Replace(ipam, "null", `"/prefixes?offset=3"`, 1), prefixes(), "10.0.0.0/24, 10.0.2.0/24", "1:not-imported"},
		{`[{"cidr":"10.0.0.0/24","site":{"status":"planned"}}]`, guessing, "10.0.0.0/24", "1:unclear-status"},
		{`[{"ip":"10.0.0.0","len":24,"in":[{"ip":"10.0.0.0","len":8}]}]`, columns("ip,len"), "10.0.0.0/24", ""},
		{masked, guessing, "10.0.0.0/24, 10.0.2.0/24", ""},
		{masked, guessed.Preview.Options, "10.0.0.0/24, 10.0.2.0/24", ""},
	})
}

func TestASeparatorInsideACellIsNotTheTables(t *testing.T) {
	r, err := read("prefix,protocols\n10.0.0.0/24,HTTP; HTTPS\n", inventory.Options{OfferFrom: map[string]string{"delivery_protocol": "protocols"}})
	if got := offersOf(r); err != nil || got != "HTTP: 10.0.0.0/24; HTTPS: 10.0.0.0/24" {
		t.Errorf("%s (%v)", got, err)
	}
}

func offersOf(r inventory.Result) string {
	var offers []string
	for o := range r.Offers.Offers() {
		offers = append(offers, o.Value+": "+o.Footprint.String())
	}
	return strings.Join(offers, "; ")
}

func TestEachRowOffersItsOwnValues(t *testing.T) {
	options := where("status=active,planned,retired")
	options.OfferFrom = map[string]string{"delivery_protocol": "Protocols"}
	r, err := read(sites+"Sion,10.0.8.0/24,HTTP HTTPS/1.1,active\nZug,10.0.10.0/24,n/a,active\nBrig,10.0.12.0/24,,active\n", options)
	const want = "HTTP: 10.0.0.0/24, 10.0.2.0/24, 10.0.4.0/24, 10.0.6.0/24, 10.0.8.0/24; HTTPS: 10.0.0.0/24, 10.0.4.0/24, 10.0.6.0/24, 10.0.8.0/24"
	if got := offersOf(r); err != nil || got != want || problems(r) != "8:not-imported" {
		t.Errorf("%s with %s (%v)", got, problems(r), err)
	}
	for cell, want := range map[string]string{"HTPS": "6:invalid-value", "HTTPS (planned)": "6:invalid-value", "both": "6:odd-value", "HTTP+RTMP": ""} {
		if r, _ = read(sites+"Sion,10.0.8.0/24,"+cell+",active\n", options); problems(r) != want {
			t.Errorf("%s gives %q", cell, problems(r))
		}
	}
}

func TestThePreviewsOptionsSayTheSame(t *testing.T) {
	for name, text := range sameTwo {
		guessed, _ := read(text, guessing)
		if told, err := read(text, guessed.Preview.Options); err != nil || !told.Footprint.Equal(guessed.Footprint) {
			t.Errorf("%s with %v: %v (%v)", name, guessed.Preview.Options, told.Footprint, err)
		}
	}
}

func TestCostlyFilesAreRefusedByALimit(t *testing.T) {
	for name, text := range map[string]string{
		"cells":  "192.0.2.0/24" + strings.Repeat(",", 20_000),
		"line":   strings.Repeat("x", 2<<20),
		"errors": "192.0.2.0/24\n" + strings.Repeat("1.2.3.4.5\n", 20_000),
		"lines":  strings.Repeat("\n", 9<<20),
	} {
		if r, _ := read(text, guessing); !strings.Contains(problems(r), "too-complex") {
			t.Errorf("%s: %s", name, problems(r))
		}
	}
}
