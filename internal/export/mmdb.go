package export

import (
	"bytes"
	"errors"

	"github.com/maxmind/mmdbwriter"
	"github.com/maxmind/mmdbwriter/inserter"
	"github.com/maxmind/mmdbwriter/mmdbtype"
	"go4.org/netipx"

	"github.com/cdni-fci/fci/internal/steer"
)

// writeMMDB has both decisions, which can be for different dCDNs. Source is then that of the
// location, and cname_source that of the name.
func writeMMDB(http, dns *steer.Map) ([]File, error) {
	tree, err := mmdbwriter.New(mmdbwriter.Options{
		DatabaseType: "fci-steering", Description: map[string]string{"en": "Where viewers go"},
		IncludeReservedNetworks: true, DisableIPv4Aliasing: true,
		BuildEpoch: 1, // With the real time, the file would change when nothing has.
	})
	if err != nil {
		return nil, err
	}
	insert := func(m *steer.Map, record func(source, target mmdbtype.String) mmdbtype.Map) error {
		merges := make([]inserter.Func, len(m.Choices))
		for i, c := range m.Choices {
			merges[i] = inserter.TopLevelMergeWith(record(mmdbtype.String(c.Source), mmdbtype.String(c.Target)))
		}
		for p, choice := range prefixes(m, ipv4Within("::/96")) {
			if err := tree.InsertFunc(netipx.PrefixIPNet(p), merges[choice]); err != nil {
				return err
			}
		}
		return nil
	}
	err = errors.Join(
		insert(dns, func(source, target mmdbtype.String) mmdbtype.Map {
			return mmdbtype.Map{"source": source, "cname": target, "cname_source": source}
		}),
		insert(http, func(source, target mmdbtype.String) mmdbtype.Map {
			return mmdbtype.Map{"source": source, "location": target}
		}),
	)
	var body bytes.Buffer
	if err == nil {
		_, err = tree.WriteTo(&body)
	}
	return []File{{Body: body.Bytes()}}, err
}
