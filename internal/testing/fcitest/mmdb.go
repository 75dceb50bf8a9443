package fcitest

import (
	"net"
	"strings"
	"testing"

	"github.com/maxmind/mmdbwriter"
	"github.com/maxmind/mmdbwriter/mmdbtype"
)

// MMDB returns a geolocation database with the given record for each prefix.
// Prefixes must not overlap.
func MMDB(tb testing.TB, records map[string]mmdbtype.Map) string {
	tb.Helper()
	tree, err := mmdbwriter.New(mmdbwriter.Options{DatabaseType: "test", IncludeReservedNetworks: true})
	if err != nil {
		tb.Fatal(err)
	}
	for prefix, record := range records {
		_, network, err := net.ParseCIDR(prefix)
		if err != nil || tree.Insert(network, record) != nil {
			tb.Fatalf("cannot insert %s", prefix)
		}
	}
	var file strings.Builder
	if _, err := tree.WriteTo(&file); err != nil {
		tb.Fatal(err)
	}
	return file.String()
}

// Country is a record in the flat layout.
func Country(code string) mmdbtype.Map { return mmdbtype.Map{"country_code": mmdbtype.String(code)} }
