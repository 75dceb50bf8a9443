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
		{"prefix,flags\n10.0.0.0/23,\n10.0.1.0/24,nomatch\n", skipping, "nowhere", "3:invalid-entry"},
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

func TestAnUnclearStatusStopsTheImport(t *testing.T) {
	for text, fix := range map[string]string{
		"prefix,status\n10.0.0.0/24,active\n10.0.2.0/24,migrating\n":                       "status=active",
		"prefix,status\n10.0.0.0/24,active\n10.0.2.0/24,\n":                                "status=active",
		"prefix,Status\n10.0.0.0/24,A\n10.0.2.0/24,B\n":                                    "Status=VALUE",
		"prefix,serve it\n10.0.0.0/24,yes\n10.0.2.0/24,no\n":                               "'serve it=VALUE'",
		"prefix,enabled\n10.0.0.0/24,1\n10.0.2.0/24,0\n":                                   "enabled=VALUE",
		"prefix,enabled\n10.0.0.0/24,false\n":                                              "enabled=VALUE",
		"prefix,disabled\n10.0.0.0/24,false\n10.0.2.0/24,true\n":                           "disabled=false",
		"10.0.0.0/24,on\n10.0.2.0/24,off\n":                                                "2=VALUE",
		`[{"cidr":"10.0.0.0/24","up":true},{"cidr":"10.0.2.0/24","up":false}]`:             "up=VALUE",
		"prefix,retired\n10.0.0.0/24,no\n10.0.2.0/24,yes\n":                                "retired=no",
		"prefix,Status code\n10.0.0.0/24,active\n10.0.2.0/24,pending\n":                    "'Status code=active'",
		"prefix,Site state\n10.0.0.0/24,Active\n10.0.2.0/24,Staging\n":                     "'Site state=Active'",
		"prefix,cdn_enabled\n10.0.0.0/24,1\n10.0.2.0/24,0\n":                               "cdn_enabled=VALUE",
		"prefix,type\n10.0.0.0/8,Container\n10.0.2.0/24,Network\n":                         "type=VALUE",
		"prefix,status\n" + strings.Repeat("10.0.0.0/24,live\n", 1500) + "10.0.2.0/24,x\n": "status=live",
	} {
		r, _ := read(text, skipping)
		if p := r.Problems.FirstError(); p.Rule != "unclear-status" || !strings.HasSuffix(p.Fix, "--where "+fix) {
			t.Errorf("%.80q: %v; %s", text, p, p.Fix)
		}
	}
	check(t, []outcome{
		{"prefix,state\n10.0.0.0/24,NY\n10.0.2.0/24,OK\n10.0.4.0/24,CA\n", guessing, "10.0.0.0/24, 10.0.2.0/24, 10.0.4.0/24", ""},
		{"prefix,country\n10.0.0.0/24,NO\n10.0.2.0/24,SE\n", guessing, "10.0.0.0/24, 10.0.2.0/24", ""},
		{"prefix,status\n10.0.0.0/24,fine\n10.0.2.0/24,Fine\n", guessing, "10.0.0.0/24, 10.0.2.0/24", ""},
	})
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
			t.Errorf("%s with %v: %v (%v)", name, guessed.Preview.Options.Flags(), told.Footprint, err)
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
