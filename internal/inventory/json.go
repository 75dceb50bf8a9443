package inventory

import (
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// rangeMembers are where the providers that publish their ranges put them.
var rangeMembers = []string{
	"ip_prefix", "ipv6_prefix", // Amazon
	"CLOUDFRONT_GLOBAL_IP_LIST", "CLOUDFRONT_REGIONAL_EDGE_IP_LIST", // Amazon
	"ipv4Prefix", "ipv6Prefix", // Google
	"addressPrefixes", "ips", // Microsoft
	"cidr",                     // Oracle
	"ipv4_cidrs", "ipv6_cidrs", // Cloudflare
	"addresses", "ipv6_addresses", // Fastly
}

// containers are the members that those stand inside.
var containers = []string{"prefixes", "ipv6_prefixes", "values", "properties", "regions", "cidrs", "result"}

// A place is what the members on the way to a value say of it.
type place int

const (
	elsewhere place = iota
	onTheWay
	inRanges
)

func (p place) enter(member string) place {
	switch {
	case p != elsewhere && slices.Contains(rangeMembers, member):
		return inRanges
	case p != elsewhere && slices.Contains(containers, member):
		return onTheWay
	}
	return elsewhere
}

func (r *reader) readJSON(doc *jsondoc.Document) {
	root := doc.Root()
	zones := root.Member("coverageZones")
	switch {
	case !root.Exists():
	case len(r.Columns) > 0:
		root.Error("ambiguous-column", "columns were chosen, but this is JSON", "import it without choosing columns")
	case zones.Exists():
		r.readZones(zones)
	case len(r.Zones) > 0:
		root.Error("unknown-zone", "zones were chosen, but this is not a coverage zone file", "import it without choosing zones")
	case root.Member("fcimap").Exists() || root.Member("capabilities").Exists() || root.Member("cdni-advertisement").Exists():
		root.Error("no-addresses", "this is an advertisement already", "use fci merge to convert it")
	case root.Kind() == jsondoc.Array:
		r.result.How = "a list in JSON"
		r.walk(root, inRanges)
	default:
		r.result.How = "published ranges in JSON"
		r.walk(root, onTheWay)
	}
	r.result.Problems = doc.Problems()
}

// walk takes the strings under the members that hold ranges, and points out a
// prefix that stands anywhere else.
func (r *reader) walk(v jsondoc.Value, at place) {
	switch v.Kind() {
	case jsondoc.Object:
		for key, member := range v.Members() {
			if at != elsewhere && denies(key, member) {
				member.Accept(new(errDenial))
			}
			r.walk(member, at.enter(key.Text()))
		}
	case jsondoc.Array:
		for element := range v.Elements() {
			r.walk(element, at)
		}
	case jsondoc.Null:
	default:
		if text := v.Text(); at == inRanges {
			r.takeValue(v)
		} else if _, fault := notation.Prefix(text); strings.Contains(text, "/") && !fault.Fatal() {
			v.Warn("not-imported", notation.Quote(text)+" is not under a member that is known to hold ranges", "extract such prefixes into a plain list, if they are wanted")
		}
	}
}

// denies finds members such as "action": "deny" and "exclude": true.
func denies(key, member jsondoc.Value) bool {
	return member.Kind() == jsondoc.String && isDenial(member.Text()) || member.Kind() == jsondoc.Boolean && member.Text() == "true" && isDenial(key.Text())
}

func (r *reader) takeValue(v jsondoc.Value) {
	if v.Kind() != jsondoc.String {
		v.Accept(r.skip(invalid(v.Text(), "is not a prefix", "write it as a string"), 1))
		return
	}
	text := v.Text()
	entries, fault := parseEntries(text)
	v.Accept(r.take(text, entries, fault))
}

// readZones reads a Traffic Router coverage zone file.
func (r *reader) readZones(zones jsondoc.Value) {
	if r.result.How = "every coverage zone"; len(r.Zones) > 0 {
		r.result.How = "the coverage zones " + strings.Join(r.Zones, ", ")
	}
	var names []string
	for name, zone := range zones.Members() {
		if names = append(names, name.Text()); len(r.Zones) > 0 && !slices.Contains(r.Zones, name.Text()) || !zone.Is(jsondoc.Object) {
			continue
		}
		for key, member := range zone.Members() {
			if key.Text() == "network" || key.Text() == "network6" {
				r.walk(member, inRanges)
			} else {
				r.walk(member, elsewhere)
			}
		}
	}
	for _, wanted := range r.Zones {
		if !slices.Contains(names, wanted) {
			zones.Error("unknown-zone", "there is no zone "+notation.Quote(wanted), "choose among "+strings.Join(names[:min(len(names), 20)], ", "))
		}
	}
}
