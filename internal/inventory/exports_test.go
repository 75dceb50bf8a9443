package inventory_test

import (
	"encoding/hex"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/cdni-fci/fci/internal/inventory"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

func TestCommunitiesMatchByNameAndNumber(t *testing.T) {
	table := strings.Replace(dump(routes[1:3]...), "\xfb\xf0\x00\x0a", "\xff\xff\xff\x01", 1)
	check(t, []outcome{
		{table, where("community!=no-export"), "10.0.0.0/24", ""},
		{table, where("Community=NO_EXPORT,blackhole"), "10.0.2.0/24", ""},
		{table, where("community=65535:65281"), "10.0.2.0/24", ""},
		{table, where("community=AS64496:0100,4200000000:1:2"), "10.0.0.0/24", ""},
		{table, where("community!="), "10.0.0.0/24, 10.0.2.0/24", ""},
		{table, where("community!=no-exprot"), "nowhere", "1:invalid-community"},
		{table, where("community!=70000:1"), "nowhere", "1:invalid-community"},
		{table, where("community!=64496"), "nowhere", "1:invalid-community"},
	})
}

func TestTablesOfOneName(t *testing.T) {
	first, second, v6 := dump(routes[1]), dump(routes[2]), dump(routes[3])
	otherCollector := second[:12] + "\x01" + second[13:]
	check(t, []outcome{
		{first + v6, guessing, "10.0.0.0/24, 2001:db8::/32", ""},
		{first + v6 + second + v6, guessing, "10.0.2.0/24, 2001:db8::/32", ""},
		{first + otherCollector, guessing, "10.0.0.0/24, 10.0.2.0/24", ""},
		{dump(routes...) + v6, guessing, "2001:db8::/32", ""},
		{first + v6 + dump() + second, guessing, "10.0.2.0/24", ""},
	})
}

func TestMalformedRecords(t *testing.T) {
	changed := func(from, to string) string { return strings.Replace(dump(routes[1]), from, to, 1) }
	const oneEntry, twoASes = "\x0a\x00\x00\x00\x01", "\x0a\x02\x02"
	check(t, []outcome{
		{changed(oneEntry, "\x0a\x00\x00\x00\x00"), guessing, "nowhere", "2:unreadable-format"},
		{changed(oneEntry, "\x0a\x00\x00\x00\x02"), guessing, "nowhere", "2:unreadable-format"},
		{changed(twoASes, "\x0a\x02\x03"), guessing, "nowhere", "2:unreadable-format"},
	})
}

func TestUnreadFormatsAreNamed(t *testing.T) {
	for text, name := range map[string]string{
		strings.Replace(dump(routes...), "\x00\x0d", "\x00\x0c", 1):     "this is a TABLE_DUMP",
		"hostname r1\nip prefix-list A seq 5 permit 192.0.2.0/24\n":     "router's configuration",
		"policy-options {\n prefix-list a {\n  192.0.2.0/24;\n }\n}\n":  "router's configuration",
		"route: 192.0.2.0/24\norigin: AS64496\n":                        "RPSL",
		"   Network     Next Hop   Path\n*> 192.0.2.0/24  0.0.0.0  i\n": "show ip bgp",
	} {
		if r, err := read(text, guessing); err == nil || len(r.Problems) != 1 || !strings.Contains(r.Problems[0].Message, name) {
			t.Errorf("%q: %v", text, r.Problems)
		}
	}
	check(t, []outcome{{"router bgp 64496\n192.0.2.0/24\n", guessing, "192.0.2.0/24", ""}})
}

func TestWhatWorkbooksDoNotShow(t *testing.T) {
	const served = "10.0.0.0/24, 10.0.2.0/24"
	formula := func(cell, saved string) string {
		return repacked(t, workbook(t, sitesAsCells), func(_, content string) string {
			before, rest, found := strings.Cut(content, `<c r="`+cell+`"`)
			if !found {
				return content
			}
			_, after, _ := strings.Cut(rest, "</c>")
			return before + `<c r="` + cell + `"` + saved + "</c>" + after
		})
	}
	const unsaved = "><f>Z1</f><v></v>"
	struck := func(cell string) string {
		return editedWorkbook(t, func(f *excelize.File) error {
			style, err := f.NewStyle(&excelize.Style{Font: &excelize.Font{Strike: true}})
			return errors.Join(err, f.SetCellStyle("Sheet1", cell, cell, style))
		}, sitesAsCells)
	}
	hidden := func(line int) string {
		return editedWorkbook(t, func(f *excelize.File) error { return f.SetRowVisible("Sheet1", line, false) }, sitesAsCells)
	}
	hiddenSheet := editedWorkbook(t, func(f *excelize.File) error { return f.SetSheetVisible("Sheet2", false) }, nil, sitesAsCells)
	oddColour := repacked(t, workbook(t, sitesAsCells), func(_, content string) string {
		return strings.Replace(content, `patternType="none">`, `patternType="solid"><fgColor indexed="-1"/>`, 1)
	})
	unsavedMask := func(address string) string {
		return editedWorkbook(t, func(f *excelize.File) error { return f.SetCellFormula("Sheet1", "B2", "20+4") }, [][]any{{"network", "mask", "site"}, {address, nil, "Bern"}})
	}
	check(t, []outcome{
		{unsavedMask("10.0.0.0"), guessing, "nowhere", "2:unsaved-formula"},
		{unsavedMask("10.0.0.0/24"), guessing, "10.0.0.0/24", ""},
		{oddColour, guessing, served, ""},
		{formula("D7", unsaved), inventory.Options{IgnoreColumns: []string{"status"}}, served + ", 10.0.4.0/24", ""},
		{formula("D7", unsaved), where("status!=planned"), "nowhere", "7:unsaved-formula"},
		{formula("D7", unsaved), guessing, "nowhere", "7:unsaved-formula"},
		{formula("B7", unsaved), guessing, "nowhere", "7:unsaved-formula"},
		{formula("A6", unsaved), where("site!=Bern"), "nowhere", "6:unsaved-formula"},
		{formula("C7", unsaved), inventory.Options{OfferFrom: map[string]string{"delivery_protocol": "protocols"}}, "nowhere", "7:unsaved-formula"},
		{formula("A6", unsaved), guessing, served, ""},
		{formula("A6", ` t="str"><f>Z1</f><v></v>`), where("site!=Chur"), served, ""},
		{formula("A6", `><f>Z1</f><v>7</v>`), where("site!=7"), "10.0.0.0/24", ""},
		{struck("B6"), guessing, served, "6:hidden-entry"},
		{struck("A6"), guessing, served, ""},
		{hidden(6), guessing, served, "6:hidden-entry"},
		{hidden(7), guessing, served, ""},
		{hiddenSheet, guessing, served, "1:hidden-entry"},
	})
}

func TestBzip2(t *testing.T) {
	readPacked := func(packed string) (inventory.Result, error) {
		name := filepath.Join(t.TempDir(), "f")
		data, err := hex.DecodeString(packed)
		if err = errors.Join(err, os.WriteFile(name, data, 0o600)); err != nil {
			t.Fatal(err)
		}
		return inventory.File(name, guessing, jsondoc.Limits{MaxBytes: 1 << 20})
	}
	const (
		onePrefix       = "425a683931415926535949a599a2000003d80000100001f4202000310c081a68c24818415d8ef8bb9229c284824d2ccd10"
		twoMillionZeros = "425a683931415926535982b85a42000f51e000c00000008008200030cc09aa698a921b552921e2ee48a70a1210570b4840"
	)
	if r, err := readPacked(onePrefix); err != nil || r.Footprint.String() != "192.0.2.0/24" {
		t.Errorf("%v, %v", r.Footprint, err)
	}
	if _, err := readPacked(onePrefix[:80]); err == nil {
		t.Error("a file that is cut short was read")
	}
	if r, err := readPacked(twoMillionZeros); err == nil || r.Bytes != 0 {
		t.Errorf("%d bytes were unpacked: %v", r.Bytes, err)
	}
}
