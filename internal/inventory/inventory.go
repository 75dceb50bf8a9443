// Package inventory reads the address lists that operators have: plain lists,
// geofeeds, spreadsheet exports, coverage zone files and cloud providers' JSON.
package inventory

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/input"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// Options says what to take from a file.
type Options struct {
	// Columns picks a table's columns by heading or by number from 1. "A,B" is a
	// start and an end, or an address and its mask.
	Columns []string `json:"columns"`
	// Zones picks the zones of a coverage zone file.
	Zones       []string `json:"zones"`
	SkipInvalid bool     `json:"skip-invalid"`
}

// A Result is what a file holds.
type Result struct {
	Footprint        footprint.Set
	Entries, Skipped int
	Bytes            int
	// How says what the file was taken for, so that a wrong guess can be seen.
	How      string
	Problems jsondoc.Problems
}

// File reads a file, or standard input for "-". After an error the result still has
// the problems, and no footprint.
func File(name string, options Options, limits jsondoc.Limits) (Result, error) {
	data, err := input.File(name, limits.MaxBytes)
	if err != nil {
		return Result{}, err
	}
	if name == "-" {
		name = "<stdin>"
	}
	return Read(name, data, options, limits)
}

// Read is [File] for data in hand.
func Read(name string, data []byte, options Options, limits jsondoc.Limits) (Result, error) {
	r := reader{name: name, Options: options}
	text := decode(data)
	if jsonStart.Match(text) && !bracketedTitle.Match(text) {
		r.readJSON(jsondoc.Parse(name, text, limits))
	} else {
		r.readText(string(text))
	}
	if r.result.Entries == 0 && r.result.Problems.Err() == nil && !r.log.Failed() {
		r.refuse(1, "no-addresses", "no line, column or member holds just addresses or AS numbers", "check that it is the right file, and cut away any text around them")
	}
	r.result.Bytes, r.result.Problems = len(data), append(r.result.Problems, r.log.Problems()...)
	slices.SortStableFunc(r.result.Problems, func(a, b jsondoc.Problem) int { return a.Line - b.Line })
	err := r.result.Problems.Err()
	if err == nil {
		r.result.Footprint = r.builder.Set()
	}
	return r.result, err
}

var (
	jsonStart = regexp.MustCompile(`^\s*(\{|\[\s*([^\pL\s]|$))`)
	// bracketedTitle is one such as "[2026] prefixes".
	bracketedTitle = regexp.MustCompile(`^\s*\[[\w -]+\] *\pL`)
)

// decode returns UTF-8. Addresses are ASCII in every Windows code page, so taking
// the wrong one can garble only a heading or a note.
func decode(data []byte) []byte {
	data = jsondoc.ToUTF8(data)
	if utf8.Valid(data) {
		return data
	}
	converted, _ := charmap.Windows1252.NewDecoder().Bytes(data) // Every byte has a reading.
	return converted
}

type reader struct {
	Options
	name    string
	builder footprint.Builder
	log     jsondoc.Log
	result  Result
	ending  ending

	// The rest is for text.
	isList   bool
	numbered []int // the columns in which a bare number is an AS number
}

// refuse records an error that skipping a row cannot mend.
func (r *reader) refuse(line int, rule, message, fix string) {
	r.log.Add(jsondoc.Problem{File: r.name, Line: line, Column: 1, Severity: jsondoc.Error, Rule: rule, Message: message, Fix: fix})
}

// take adds what [parseEntries] made of text, and returns what there is to report about it.
func (r *reader) take(text string, entries []entry, fault *notation.Fault) *notation.Fault {
	if fault.Fatal() && mentionsDenial.MatchString(text) {
		return new(errDenial)
	}
	if fault.Fatal() {
		return r.skip(fault, 1)
	}
	for _, e := range entries {
		if e.addTo(&r.builder); fault == nil && e.prefix.Bits() == 0 {
			fault = &notation.Fault{Rule: "default-route", Message: notation.Quote(text) + " is every address of its family", Fix: "remove it, if it is only a default route", Warning: true}
		}
		r.ending = ending{text: text, last: e, previous: r.ending.last, doubted: fault != nil}
	}
	r.result.Entries += len(entries)
	return fault
}

// skip turns an error into a warning, if that was asked for.
func (r *reader) skip(fault *notation.Fault, rows int) *notation.Fault {
	if r.SkipInvalid {
		r.result.Skipped += rows
		fault.Warning, fault.Message = true, fault.Message+"; skipped"
	}
	return fault
}

// Summary says on one line what was read.
func (r Result) Summary() string {
	text := fmt.Sprintf("%d entries from %s", r.Entries, r.How)
	if r.Entries == 1 {
		text = strings.Replace(text, "entries", "entry", 1)
	}
	if r.Skipped > 0 {
		text += fmt.Sprintf("; %d skipped as invalid", r.Skipped)
	}
	return text
}
