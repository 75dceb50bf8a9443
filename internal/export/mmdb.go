package export

import (
	"bytes"
	"strings"

	"github.com/maxmind/mmdbwriter"
	"github.com/maxmind/mmdbwriter/inserter"
	"github.com/maxmind/mmdbwriter/mmdbtype"
	"go4.org/netipx"

	"github.com/cdni-fci/fci/internal/steer"
)

// writeMMDB has both decisions, which can be for different dCDNs. Source is then that of the
// location, and cname_source that of the name.
func writeMMDB(d decisions) ([]File, error) {
	return writeDatabase(
		layer{d.dns, func(c steer.Choice) mmdbtype.Map {
			return mmdbtype.Map{"source": mmdbtype.String(c.Source), "cname": mmdbtype.String(c.Target), "cname_source": mmdbtype.String(c.Source)}
		}},
		layer{d.http, func(c steer.Choice) mmdbtype.Map {
			return mmdbtype.Map{"source": mmdbtype.String(c.Source), "location": mmdbtype.String(c.Target)}
		}},
	)
}

// writePowerDNS puts targets under the names of places, since PowerDNS reads no other fields. The
// city (%ci) is the name to answer with. For an address it is a.invalid or aaaa.invalid, a record
// in PowerDNS's zones file that answers with the region (%re).
func writePowerDNS(d decisions) ([]File, error) {
	return writeDatabase(layer{d.dns, func(c steer.Choice) mmdbtype.Map {
		record, city := mmdbtype.Map{}, c.Target
		if recordType, address := recordFor(c.Target); recordType != "CNAME" {
			city = strings.ToLower(recordType) + ".invalid"
			record["subdivisions"] = mmdbtype.Slice{mmdbtype.Map{"iso_code": mmdbtype.String(address)}}
		}
		record["city"] = mmdbtype.Map{"names": mmdbtype.Map{"en": mmdbtype.String(city)}}
		return record
	}})
}

// A layer is a map, and the fields that each of its choices adds to a database.
type layer struct {
	*steer.Map
	fields func(steer.Choice) mmdbtype.Map
}

// writeDatabase writes a MaxMind DB. Where layers have the same field, the later one counts.
func writeDatabase(layers ...layer) ([]File, error) {
	tree, err := mmdbwriter.New(mmdbwriter.Options{
		DatabaseType: "fci-steering", Description: map[string]string{"en": "Where viewers go"},
		IncludeReservedNetworks: true, DisableIPv4Aliasing: true,
		BuildEpoch: 1, // With the real time, the file would change when nothing has.
	})
	if err != nil {
		return nil, err
	}
	for _, l := range layers {
		merges := make([]inserter.Func, len(l.Choices))
		for i, c := range l.Choices {
			merges[i] = inserter.TopLevelMergeWith(l.fields(c))
		}
		for p, choice := range prefixes(l.Map, ipv4Within("::/96")) {
			if err := tree.InsertFunc(netipx.PrefixIPNet(p), merges[choice]); err != nil {
				return nil, err
			}
		}
	}
	var body bytes.Buffer
	_, err = tree.WriteTo(&body)
	return []File{{Body: body.Bytes()}}, err
}
