package inventory_test

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cdni-fci/fci/internal/inventory"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/selector"
)

func read(text string, options inventory.Options) (inventory.Result, error) {
	return inventory.Read("f", []byte(text), options, jsondoc.Limits{})
}

const two = "192.0.2.0/24, 198.51.100.0/25"

// sameTwo are ways of writing the same two prefixes.
var sameTwo = map[string]string{
	"list":                   "192.0.2.0/24\n198.51.100.0/25",
	"comments":               "# ours, all of them\n192.0.2.0/24 # Lyon, east\n\n; more\n// yet more\n198.51.100.0/25 ; remark\n",
	"commented out":          ";10.0.0.0/8\n; 11.0.0.0/8\n;12.0.0.0/8 ; old\n192.0.2.0/24\n198.51.100.0/25\n",
	"both masks":             "address,cidr,mask\n192.0.2.0,24,255.255.255.0\n198.51.100.0,25,255.255.255.128\n",
	"mask and gateway":       "Network,Mask,Gateway\n192.0.2.0,255.255.255.0,192.0.2.1\n198.51.100.0,255.255.255.128,198.51.100.1\n",
	"range and gateway":      "Start IP,End IP,Gateway\n192.0.2.0,192.0.2.255,192.0.2.1\n198.51.100.0,198.51.100.127,198.51.100.1\n",
	"title in brackets":      "[Internal] prefixes\n192.0.2.0/24\n198.51.100.0/25\n",
	"Microsoft 365":          `[{"id":1,"ips":["192.0.2.0/24","198.51.100.0/25"]}]`,
	"origins":                "192.0.2.0/24,AS64496\n198.51.100.0/25,AS64497\n",
	"empty first column":     ";site;prefix\n;Lyon;192.0.2.0/24\n;Nice;198.51.100.0/25\n",
	"title of two cells":     "Network export,18 December\naddress,site\n192.0.2.0/24,Lyon\n198.51.100.0/25,Nice\n",
	"Oracle":                 `{"regions":[{"region":"r","cidrs":[{"cidr":"192.0.2.0/24","tags":["t"]},{"cidr":"198.51.100.0/25"}]}]}`,
	"Cloudflare":             `{"result":{"ipv4_cidrs":["192.0.2.0/24","198.51.100.0/25"],"etag":"e"},"success":true}`,
	"ranges":                 "192.0.2.0 – 192.0.2.255\n198.51.100.0-198.51.100.127\n",
	"netmasks":               "192.0.2.0 255.255.255.0\n198.51.100.0/255.255.255.128\n",
	"one line":               "192.0.2.0/24, 198.51.100.0/25\n",
	"spaces":                 "\u00a0192.0.2.0 / 24\u00a0\t198.51.100.0/25\n",
	"trailing commas":        "\"192.0.2.0/24\",\n\"198.51.100.0/25\"\n",
	"old Mac":                "192.0.2.0/24\r198.51.100.0/25\r",
	"heading of a list":      "Prefix\n192.0.2.0/24\n198.51.100.0/25\n",
	"geofeed":                "# prefix,country,region,city,postal\n192.0.2.0/24,US,US-NY,\"New York, NY\",\n198.51.100.0/25,FR,,,\n",
	"table":                  "site,prefix,asn\nLyon,192.0.2.0/24,AS64496\nSite #2,198.51.100.0/25,AS64497\n",
	"spreadsheet":            "\ufeffExport of 18.12.2026;;\r\n18.12.2026;;\r\n;;\r\nSite;Préfixe;Load\r\nLyon;192.0.2.0/24;1,5\r\n;;\r\n;198.51.100.0/25;2,5\r\n",
	"code page":              "Site\tPr\xe9fixe\nN\xeemes\t192.0.2.0/24\n\t198.51.100.0/25\n",
	"UTF-16":                 "\xff\xfe" + strings.Join(strings.Split("a,b\nx,192.0.2.0/24\ny,198.51.100.0/25\n", ""), "\x00") + "\x00",
	"separator hint":         "sep=|\na|b\nx|192.0.2.0/24\ny|198.51.100.0/25\n",
	"start and end":          "name,first_ip,last_ip\nx,192.0.2.0,192.0.2.255\ny,198.51.100.0,198.51.100.127\n",
	"end and start":          "end,start\n192.0.2.255,192.0.2.0\n198.51.100.127,198.51.100.0\n",
	"bare start and end":     "192.0.2.0,192.0.2.255,US\n198.51.100.0,198.51.100.127,FR\n",
	"mask column":            "network,mask\n192.0.2.0,255.255.255.0\n198.51.100.0,255.255.255.128\n",
	"length column":          "network,vlan,prefix length\n192.0.2.0,7,24\n198.51.100.0,8,25\n",
	"gateway column":         "subnet,gateway\n192.0.2.0/24,192.0.2.1\n198.51.100.0/25,198.51.100.1\n",
	"quotes":                 "note,prefix\n\"two\nlines\",192.0.2.0/24\n19\" rack,198.51.100.0/25\n",
	"repeated header":        "site,prefix\nx,192.0.2.0/24\nsite,prefix\ny,198.51.100.0/25\n",
	"zones":                  `{"coverageZones":{"a":{"network":["192.0.2.0/24"],"coordinates":{"latitude":1}},"b":{"network":["198.51.100.0/25"],"network6":[]}}}`,
	"Amazon":                 `{"syncToken":"1","prefixes":[{"ip_prefix":"192.0.2.0/24","region":"r"},{"ip_prefix":"198.51.100.0/25"}],"ipv6_prefixes":[]}`,
	"Google":                 `{"prefixes":[{"ipv4Prefix":"192.0.2.0/24"},{"ipv4Prefix":"198.51.100.0/25"}]}`,
	"Microsoft":              `{"values":[{"name":"n","properties":{"addressPrefixes":["192.0.2.0/24","198.51.100.0/25"]}}]}`,
	"numbered rows":          "#,Site,Network,Prefix length\n1,Paris,192.0.2.0,24\n2,Lyon,198.51.100.0,25\n",
	"network and broadcast":  "Site,Network,Broadcast\nParis,192.0.2.0,192.0.2.255\nLyon,198.51.100.0,198.51.100.127\n",
	"ends explained":         "Start (network),End (broadcast)\n192.0.2.0,192.0.2.255\n198.51.100.0,198.51.100.127\n",
	"ends in one word":       "startIP,ENDADDRESS\n192.0.2.0,192.0.2.255\n198.51.100.0,198.51.100.127\n",
	"mask and broadcast":     "IP,Netmask,Broadcast\n192.0.2.0,255.255.255.0,192.0.2.255\n198.51.100.0,255.255.255.128,198.51.100.127\n",
	"prefix and its range":   "first,last,cidr\n192.0.2.0,192.0.2.255,192.0.2.0/24\n198.51.100.0,198.51.100.127,198.51.100.0/25\n",
	"mask in some rows":      "Network,Mask\n192.0.2.0,255.255.255.0\n198.51.100.0/26,\n198.51.100.64/26,\n",
	"spaced semicolons":      "Start ; End\n192.0.2.0 ; 192.0.2.255\n198.51.100.0 ; 198.51.100.127\n",
	"spaced length":          "Network ; Length\n192.0.2.0 ; 24\n198.51.100.0 ; 25\n",
	"block list":             "; a list\n192.0.2.0/24 ; SBL1\n; more\n198.51.100.0/25 ; was 10.0.0.0/8\n",
	"indented list":          "Prefixes\n192.0.2.0/24\t# Lyon\n\t198.51.100.0/25\n",
	"sparse TSV":             "Prefix\tSite\n192.0.2.0/24\tParis\n198.51.100.0/26\t\n198.51.100.64/26\t\n",
	"sparse geofeed":         "192.0.2.0/24,US,US-CA,,\n198.51.100.0/26\n198.51.100.64/26\n",
	"# in a quoted cell":     "prefix,note\n192.0.2.0/24,\"see\n#4711\"\n# a comment\n198.51.100.0/25,ok\n",
	"year in brackets":       "[2026] prefixes\n192.0.2.0/24\n198.51.100.0/25\n",
	"two in a cell":          "Paris,192.0.2.0/24;198.51.100.0/25\n",
	"two lines in a cell":    "site,prefixes\nParis,\"192.0.2.0/24,\n198.51.100.0/25\"\n",
	"first column left open": "Note;Prefix\n;192.0.2.0/24\n;198.51.100.0/25\n",
	"base and prefix":        "Network,CIDR\n192.0.2.0,192.0.2.0/24\n198.51.100.0,198.51.100.0/25\n",
	"length said twice":      "Network,Prefix length\n192.0.2.0/24,24\n198.51.100.0,25\n",
	"hosts with remarks":     "Prefix,Gateway,Name server\n192.0.2.0/24,192.0.2.1 (VRRP),\"10.0.0.1, 10.0.0.2\"\n198.51.100.0/25,198.51.100.1,10.0.0.1\n",
	"JSON list":              `["192.0.2.0/24","198.51.100.0/25"]`,
}

func TestEveryFormGivesTheSameSet(t *testing.T) {
	for name, text := range sameTwo {
		if r, err := read(text, inventory.Options{}); r.Footprint.String() != two || len(r.Problems) > 0 {
			t.Errorf("%s: %v as %s (%v)", name, r.Footprint, r.How, err)
		}
	}
}

func problems(r inventory.Result) string {
	var found []string
	for _, p := range r.Problems {
		found = append(found, fmt.Sprint(p.Line, ":", p.Rule))
	}
	return strings.Join(found, " ")
}

// An outcome is the footprint that a file gives, or "nowhere" for a failure, and the lines and rules of its problems.
type outcome struct {
	text           string
	options        inventory.Options
	want, problems string
}

func check(t *testing.T, outcomes []outcome) {
	t.Helper()
	for _, c := range outcomes {
		r, err := read(c.text, c.options)
		if r.Footprint.String() != c.want || problems(r) != c.problems || (err != nil) != (c.want == "nowhere") {
			t.Errorf("%.200q: %v with problems %q", c.text, r.Footprint, problems(r))
		}
	}
}

func columns(c ...string) inventory.Options { return inventory.Options{Columns: c} }

func TestChoicesAndProblems(t *testing.T) {
	const both = "v4,v6\n192.0.2.0/24,2001:db8::/32\n198.51.100.0/25,\n"
	const zones = `{"coverageZones":{"a":{"network":["192.0.2.9/24"]},"b":{"network6":["2001:db8::/32"]}}}`
	check(t, []outcome{
		{"AS64496\nas 64497\n64498\n2001:db8::1", inventory.Options{}, "2001:db8::1/128, AS64496, AS64497, AS64498", ""},
		{"name,asn\nx,64496\n", inventory.Options{}, "AS64496", ""},
		{"10.1.2.3/16", inventory.Options{}, "10.1.0.0/16", "1:host-bits"},
		{"10.0.0.0/8\n192.0.2.0/2", inventory.Options{SkipInvalid: true}, "nowhere", "2:host-bits 2:cut-short"},
		{"192.0.2.0/2\n", inventory.Options{}, "192.0.0.0/2", "1:host-bits"},
		{"10.0.0.0/8\n128.0.0.0/1", inventory.Options{}, "10.0.0.0/8, 128.0.0.0/1", ""},
		{"site,prefix\na,10.0.0.0/24\nTotal,2\n", inventory.Options{}, "nowhere", "3:invalid-entry"},
		{"2026\n10.0.0.0/24\n", inventory.Options{}, "nowhere", "1:invalid-entry"},
		{"2024 // year\n10.0.0.0/8\n2 # total: two\n", inventory.Options{}, "nowhere", "1:invalid-entry 3:invalid-entry"},
		{"3356 // transit\n174 # note: peer\n", inventory.Options{}, "AS174, AS3356", ""},
		{"3356\n174", inventory.Options{}, "AS174, AS3356", ""},
		{"v4,asn\n10.0.0.0/8,64496\n", columns("v4", "asn"), "10.0.0.0/8, AS64496", ""},
		{"prefix origin\n10.0.0.0/24 AS64496\n", inventory.Options{}, "nowhere", "2:invalid-entry"},
		{"10.0.0.0/24,10.0.0.0/8\n10.0.2.0/24,10.0.0.0/8\n", inventory.Options{}, "nowhere", "1:ambiguous-column"},
		{"start,length\n10.0.0.0,16\n", inventory.Options{}, "nowhere", "2:ambiguous-column"},
		{"start,length\n10.0.0.0,16\n", columns("start,length"), "10.0.0.0/16", ""},
		{";10.0.0.0/8\n;; 11.0.0.0/8\n", inventory.Options{}, "nowhere", "1:no-addresses"},
		{"10.0.0.0/24 Paris\n10.0.2.0/24\n", inventory.Options{}, "nowhere", "1:invalid-entry"},
		{"site,prefix\nParis,10.0.0.0/24 (old)\nLyon,10.0.2.0/24\n", inventory.Options{}, "nowhere", "2:invalid-entry"},
		{"site,prefix\nParis,\nNice,TBD\nLyon,10.0.2.0/24\n", columns("prefix"), "nowhere", "2:invalid-entry 3:invalid-entry"},
		{"site,prefix\n#N/A,10.0.0.0/24\nLyon,10.0.2.0/24\n", inventory.Options{}, "10.0.2.0/24", "2:not-imported"},
		{"prefix,note\n10.0.0.0/24,\"oops\n10.0.2.0/24,x\n", inventory.Options{}, "nowhere", "2:invalid-entry"},
		{"v4,v6\n" + strings.Repeat("10.0.0.0/8,\n", 1500) + "11.0.0.0/8,2001:db8::/32\n", inventory.Options{}, "nowhere", "1502:ambiguous-column"},
		{`{"prefixes":[{"ip_prefix":"10.0.0.0/24"}],"excluded":[{"ip_prefix":"11.0.0.0/8"}]}`, inventory.Options{}, "10.0.0.0/24", "1:not-imported"},
		{"10.0.0.0/8\n192.0.0.0/2", inventory.Options{}, "nowhere", "2:cut-short"},
		{"0.0.0.0/0\n", inventory.Options{}, "0.0.0.0/0", "1:default-route"},
		{"action,prefix\npermit,10.0.0.0/8\nDeny,10.1.0.0/16\n", inventory.Options{SkipInvalid: true}, "nowhere", "3:invalid-entry"},
		{"ip_from,ip_to,asn\n16777216,16777471,64496\n", inventory.Options{}, "1.0.0.0/24", ""},
		{"Route,Origin\ninetnum: 192.0.2.0 - 192.0.2.255,AS64496\n", inventory.Options{}, "nowhere", "2:ambiguous-column"},
		{"Customer,Prefix,ASN\nA,,64496\n", columns("asn"), "AS64496", ""},
		{"AS64496, AS64497\n", inventory.Options{}, "AS64496, AS64497", ""},
		{"ip\n3221225985\n", inventory.Options{}, "nowhere", "2:invalid-entry"},
		{"Customer,ASN\nA,AS64496\nB,2\n", inventory.Options{}, "nowhere", "3:invalid-entry"},
		{"Customer,ASN\nA,64496\nTotal,1\n", inventory.Options{}, "nowhere", "3:invalid-entry"},
		{"2024\nAS64496\n", inventory.Options{}, "nowhere", "1:invalid-entry"},
		{"Supernet:,10.0.0.0/8\n\nSite,Prefix\na,10.1.0.0/24\n", columns("prefix"), "10.1.0.0/24", "1:not-imported"},
		{"pop-a 192.0.2.0/24\n198.51.100.0/24\n", inventory.Options{}, "198.51.100.0/24", "1:not-imported"},
		{"192.0.2.0\t24\t64496\n", inventory.Options{}, "nowhere", "1:ambiguous-column"},
		{"192.0.2.0\t24\t64496\n", columns("1,2"), "192.0.2.0/24", ""},
		{"host,port\n192.0.2.1,443\n", inventory.Options{}, "192.0.2.1/32", ""},
		{"start,value\n10.0.0.0,8\n", columns("start,value"), "nowhere", "2:ambiguous-column"},
		{"address,cidr,mask\n192.0.2.0,25,255.255.255.0\n", inventory.Options{}, "nowhere", "2:ambiguous-column"},
		{"", inventory.Options{}, "nowhere", "1:no-addresses"},
		{"name,load\nx,12\n", inventory.Options{}, "nowhere", "1:no-addresses"},
		{"192.0.2.300/24\n192.0.2.0/24\nhello\n", inventory.Options{}, "nowhere", "1:invalid-prefix 3:invalid-entry"},
		{"192.0.2.0/24\n10.0.0.9-10.0.0.1\n10.0.0.0/255.0.255.0\n10.0.0.1 10.0.0.9\n10.0.0.0/8 except one\n", inventory.Options{}, "nowhere", "2:invalid-entry 3:invalid-entry 4:invalid-entry 5:invalid-entry"},
		{"a,b\nx,192.0.2.0/24\ny,\nz,010.0.0.0/8\n", inventory.Options{SkipInvalid: true}, "192.0.2.0/24", "3:invalid-entry 4:invalid-prefix"},
		{"a,b\nx,192.0.2.0/24\n\"y,10.0.0.0/8\nz,11.0.0.0/8\n", inventory.Options{}, "nowhere", "3:invalid-entry"},
		{both, inventory.Options{}, "nowhere", "2:ambiguous-column"},
		{both, columns("V4"), two, ""},
		{both, columns("1", "v6"), two + ", 2001:db8::/32", ""},
		{both, columns("v5"), "nowhere", "2:ambiguous-column"},
		{"primary,backup\n10.0.0.0,10.9.0.3\n", inventory.Options{}, "nowhere", "2:ambiguous-column"},
		{"10.0.0.1,10.9.0.1\n", inventory.Options{}, "nowhere", "1:ambiguous-column"},
		{"a,b\n10.0.0.1,10.0.0.2\n", columns("a,b"), "10.0.0.1/32, 10.0.0.2/32", ""},
		{zones, inventory.Options{Zones: []string{"a"}}, "192.0.2.0/24", "1:host-bits"},
		{zones, inventory.Options{Zones: []string{"c"}}, "nowhere", "1:unknown-zone"},
		{"192.0.2.0/24", inventory.Options{Zones: []string{"a"}}, "nowhere", "1:unknown-zone"},
		{`{"cidr":"192.0.2.0/24","retired":["10.0.0.0/8"]}`, inventory.Options{}, "192.0.2.0/24", "1:not-imported"},
		{`{"fcimap":[]}`, inventory.Options{}, "nowhere", "1:no-addresses"},
	})
}

var guessing, skipping = inventory.Options{}, inventory.Options{SkipInvalid: true}

func TestAChoiceOfColumnIsAppliedOrRefused(t *testing.T) {
	const planned = "Live\tPlanned\n192.0.2.0/24\t\n198.51.100.0/25\t\n\t203.0.113.0/24\n"
	check(t, []outcome{
		{planned, columns("Live"), "nowhere", "4:invalid-entry"},
		{planned, inventory.Options{Columns: []string{"Live"}, SkipInvalid: true}, two, "4:invalid-entry"},
		{"Prefix\n192.0.2.0/24\n", columns("prefix"), "192.0.2.0/24", ""},
		{"192.0.2.0/24\n", columns("1"), "192.0.2.0/24", ""},
		{"192.0.2.0/24\n", columns("live"), "nowhere", "1:ambiguous-column"},
		{`["192.0.2.0/24"]`, columns("live"), "nowhere", "1:ambiguous-column"},
		{"#,Site,Prefix\n1,Paris,192.0.2.0/24\n", columns("prefix"), "192.0.2.0/24", ""},
		{"Report,2026\nName,Origin AS\nA,64496\nB,64497\n", columns("2"), "AS64496, AS64497", ""},
		{"start,end\n16777216,16777471\n16777472,16778239\n", columns("start"), "nowhere", "2:invalid-entry 3:invalid-entry"},
		{"Network,Mask\n10.0.0.0/24,255.0.0.0\n", columns("network,mask"), "nowhere", "2:invalid-entry"},
		{"Start,Size\n10.0.0.0,8\n", columns("start,size"), "nowhere", "2:ambiguous-column"},
		{"Start,Size\n10.0.0.0,/8\n", columns("start,size"), "10.0.0.0/8", ""},
	})
}

func TestAGuessNeverWidens(t *testing.T) {
	check(t, []outcome{
		{"Prefix\tParent\n10.1.0.0/24\t10.0.0.0/8\n192.0.2.0/24\t\n198.51.100.0/24\t\n", guessing, "nowhere", "2:ambiguous-column"},
		{"Host,Admin IP,Frontend IP\na,10.0.0.11,192.0.2.11\n", guessing, "nowhere", "2:ambiguous-column"},
		{"Allowed IP,Endpoint\n10.8.0.2,203.0.113.7\n", guessing, "nowhere", "2:ambiguous-column"},
		{"First seen from,Last seen from\n10.8.0.2,203.0.113.7\n", guessing, "nowhere", "2:ambiguous-column"},
		{"Parent network,Start IP,End IP\n10.0.0.0/8,10.1.0.0,10.1.0.255\n", guessing, "nowhere", "2:ambiguous-column"},
		{"Network,Mask,Parent block\n10.1.0.0,255.255.255.0,10.0.0.0/8\n", guessing, "nowhere", "2:ambiguous-column"},
		{"Customer IP,Subnet\n10.1.0.5,10.0.0.0/8\n", guessing, "nowhere", "2:ambiguous-column"},
		{"IP,Masquerade\n192.0.2.10,1\n192.0.2.11,0\n", guessing, "192.0.2.10/31", ""},
		{"Supernet:,10.0.0.0/8\n\nSite,Customer prefix\nParis,10.1.0.0/24\n", skipping, "10.1.0.0/24", "1:not-imported"},
		{"Region,Name,ASN\nEU,A,64496\n,Total,2\n", guessing, "nowhere", "3:invalid-entry"},
		{"Name;ASN\nA;64496\nSumme:;2\n", guessing, "nowhere", "3:invalid-entry"},
		{"Name,Customer ASN\nA,64496\nTotal Europe,2\n", guessing, "nowhere", "3:invalid-entry"},
		{"Site,Upstream AS\nParis,64496\n", guessing, "nowhere", "1:no-addresses"},
		{"Paris,192.0.2.0/24\nLyon,198.51.100.0/24\n\nNot served,Networks\nLab,10.0.0.0/8\n", guessing, "nowhere", "4:invalid-entry"},
		{"Paris,192.0.2.0/24\n\nSite,Blocked ranges\nLab,10.0.0.0/8\n", guessing, "nowhere", "3:invalid-entry"},
		{"site,prefix,note\n\"Paris, FR\",192.0.2.0/24,19\" rack\n#Lyon,10.0.0.0/8,retired\n", guessing, "192.0.2.0/24", "3:not-imported"},
		{"Our list; all prefixes retired\n; 192.0.2.0/24\n", guessing, "nowhere", "1:no-addresses"},
		{"Parent,Gateway,Mask\n10.0.0.0/8,10.1.0.1,255.255.255.0\n", guessing, "nowhere", "2:ambiguous-column"},
		{"Network,Broadcast,Netmask\n10.0.0.0,10.0.0.255,255.255.0.0\n", guessing, "10.0.0.0/24", ""},
		{"10.0.0.0/8\tOK\n11.1.0.0/16\tREJECT spam\n", skipping, "nowhere", "2:invalid-entry"},
		{"fd00::/8\n!fd00:1::/32\n!AS64497\n", skipping, "nowhere", "2:invalid-entry 3:invalid-entry"},
		{"site,excluded prefix\nB,10.0.0.0/8\n", skipping, "nowhere", "2:invalid-entry"},
		{"192.0.2.0/24 ; Paris\n11.0.0.0/33 ; typo\n;10.0.0.0/8 ; retired\n198.51.100.0/25 ; Lyon\n", skipping, two, "2:invalid-prefix"},
		{"Excluded ranges\n10.0.0.0/8\n", skipping, "nowhere", "1:invalid-entry"},
		{"site,prefix\nA,192.0.2.0/24\nExcluded:\nB,10.0.0.0/8\n", skipping, "nowhere", "3:invalid-entry"},
		{`[{"cidr":"10.0.0.0/8","exclude":false},` + "\n" + `{"cidr":"11.0.0.0/8","exclude":true}]`, skipping, "nowhere", "2:invalid-entry"},
		{"deny 10.1.0.0/16\n10.0.0.0/8\n", skipping, "nowhere", "1:invalid-entry"},
		{"10.0.0.0/8\n10.1.0.0/16 deny\n!10.2.0.0/16\nExcluded:\n10.3.0.0/16\n", skipping, "nowhere", "2:invalid-entry 3:invalid-entry 4:invalid-entry"},
		{`[{"cidr":"10.0.0.0/8","action":"allow"},{"cidr":"11.0.0.0/8","action":"Deny"}]`, skipping, "nowhere", "1:invalid-entry"},
	})
}

func TestNothingIsLostSilently(t *testing.T) {
	check(t, []outcome{
		{"IPv4,IPv6\n192.0.2.0/24,2001:db8:1::/48\n10.0.0.0/8,n/a\n11.0.0.0/8,-\n", guessing, "nowhere", "2:ambiguous-column"},
		{"v4,v6\n" + strings.Repeat("10.0.0.0/8,n/a\n", 1500) + "11.0.0.0/8,2001:db8::1\n", guessing, "nowhere", "1502:ambiguous-column"},
		{"Network,Mask\n192.0.2.0,255.255.255.0 (/24)\n", guessing, "nowhere", "2:invalid-entry"},
		{"Network,Mask\n192.0.2.0,Class C\n", guessing, "nowhere", "2:invalid-entry"},
		{"network,prefixlen\n192.0.2.0,24.0\n", guessing, "nowhere", "2:invalid-entry"},
		{"Réseau,Taille\n192.0.2.0,24 bits\n", guessing, "nowhere", "2:ambiguous-column"},
		{"192.0.2.0-192.0.2.255 Paris\n10.0.0.0 255.0.0.0 Lyon\n11.0.0.0/8// Nice\n203.0.113.0/24\n", guessing, "nowhere", "1:invalid-entry 2:invalid-entry 3:invalid-prefix"},
		{"AS64496 Acme\nAS64498\n", guessing, "AS64498", "1:not-imported"},
		{"Site,Prefixes\nParis,192.0.2.0/24 ; 198.51.100.0/24\nLyon,203.0.113.0/24\n", guessing, "nowhere", "2:invalid-entry"},
		{"prefix,site\n10.0.0.0/8,Paris\n12.0.0.0/8,\"\n14.0.0.0/8,\"\n", columns("prefix"), "10.0.0.0/8, 12.0.0.0/8", "3:not-imported"},
		{"site,prefix\nParis,10.0.0.0/8\nLyon,16.0.0.0/8\n\",12.0.0.0/8\n\",14.0.0.0/8\n", guessing, "10.0.0.0/8, 14.0.0.0/8, 16.0.0.0/8", "4:not-imported"},
		{"aut-num,as-name\n64496,A\n64497,TELCO-AS\n64498,C\n", guessing, "AS64496, AS64497, AS64498", ""},
		{"ASN,Note\n64496,\n64497,192.0.2.1 is their router\n", columns("asn"), "AS64496, AS64497", ""},
		{"Name,ASN\nA,64496\nB,AS64497\n", guessing, "nowhere", "2:invalid-entry"},
		{"10.0.0.0,CH,,16\n", guessing, "nowhere", "1:ambiguous-column"},
		{"10.0.0.0,CH,,/16\n", guessing, "10.0.0.0/16", ""},
		{"Served by AS64496 (lab excluded)\n192.0.2.0/24\n", guessing, "192.0.2.0/24", "1:not-imported"},
		{"Rank,Customer,ASN\n#1,Acme,AS64496\n2,Bolt,AS64497\n", guessing, "AS64497", "2:not-imported"},
		{"192.0.2.4,US,US-AL,Alabaster,35007\n", guessing, "192.0.2.4/32", ""},
	})
}

func TestAFileThatIsCutShortGainsNoMoreThanAnAddress(t *testing.T) {
	texts := append(slices.Collect(maps.Values(sameTwo)), "192.0.2.0/24\n2001:db8::/48\n2001:db8:1::1/128\n")
	for _, text := range texts {
		whole, _ := read(text, inventory.Options{})
		for end := strings.IndexAny(text, "\r\n") + 1; end < len(text); end++ {
			cut, _ := read(text[:end], inventory.Options{})
			if gained := cut.Footprint.Subtract(whole.Footprint).String(); !oneAddressAtMost.MatchString(gained) {
				t.Errorf("%q gains %s", text[:end], gained)
			}
		}
	}
}

var oneAddressAtMost = regexp.MustCompile(`^(nowhere|[\d.]+/32|[\w:]+/128)$`)

func TestSummaryCountsWhatWasSkipped(t *testing.T) {
	r, _ := read("Report\nsite,prefix\nx,192.0.2.0/24\ny,10.0.0.0/8\n"+strings.Repeat("z,10.0.0.0/33\n", 30), inventory.Options{SkipInvalid: true})
	if want := `2 entries from column "prefix", taking what is above line 3 for headings; 30 skipped as invalid`; r.Summary() != want {
		t.Errorf("got %s", r.Summary())
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range sameTwo {
		f.Add([]byte(text), "", "")
	}
	for _, text := range []string{sites, delegations, nginxMap, records, workbook(f, sitesAsCells), dump(routes...)} {
		f.Add([]byte(text), "", "1!=x")
	}
	f.Fuzz(func(t *testing.T, data []byte, column, condition string) {
		options := inventory.Options{Columns: strings.Fields(column)}
		if c, err := selector.Parse(condition); err == nil {
			options.Where = selector.Conditions{c}
		}
		r, err := read(string(data), options)
		if err == nil && r.Entries == 0 && !strings.Contains(problems(r), "nothing-selected") || err != nil && !r.Footprint.IsEmpty() {
			t.Fatalf("%d entries make %v, with error %v", r.Entries, r.Footprint, err)
		}
	})
}
