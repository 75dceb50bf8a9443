package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/goccy/go-yaml"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/inventory"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// printPreview shows what became of a file's rows, and how to ask for the same again.
func printPreview(w io.Writer, file string, p inventory.Preview, declared config.Capabilities) {
	if p.Headings == nil {
		return
	}
	fmt.Fprintf(w, "%s has the columns %s\n", notation.Printable(file), p.Headings.List())
	slices.SortStableFunc(p.Groups, func(a, b inventory.Group) int { return min(len(a.Reason), 1) - min(len(b.Reason), 1) })
	for _, g := range p.Groups {
		fate := "taken"
		if g.Reason != "" {
			fate = "left out, " + notation.Printable(g.Reason)
		}
		fmt.Fprintf(w, "\n%s %s\n", count(g.Rows, "row"), fate)
		printSamples(w, p.Headings, g)
	}
	if len(declared)+len(p.Options.OfferFrom) == 0 {
		declared = config.Capabilities{capabilities.DeliveryProtocol: {"HTTPS"}}
		fmt.Fprintln(w, "\nNo offer was given, so HTTPS stands below as an example.")
	}
	if p.IsProposal {
		fmt.Fprintln(w, "\nThe import would stop. A condition is proposed below; check it with another preview.")
	}
	words := append([]string{"fci import", notation.ShellWord(file)}, flagsOf(p.Options)...)
	for _, name := range slices.Sorted(maps.Keys(declared)) {
		for _, value := range declared[name] {
			words = append(words, "--offer", notation.ShellWord(name+"="+value))
		}
	}
	fmt.Fprintf(w, "\nAs a command:\n  %s\n\nAs a source in the configuration:\n%s", strings.Join(words, " "), offersYAML(file, p.Options, declared))
}

func printSamples(w io.Writer, headings []string, g inventory.Group) {
	const mostColumns, widest = 10, 40
	var aligned strings.Builder
	table := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, cells := range append([][]string{headings}, g.Samples...) {
		shown := make([]string, min(len(cells), mostColumns))
		for i := range shown {
			shown[i] = fmt.Sprintf("%.*s", widest, notation.Printable(cells[i]))
		}
		if line := "\t" + strings.Join(shown, "\t"); strings.TrimSpace(line) != "" {
			fmt.Fprintln(table, line)
		}
	}
	_ = table.Flush() // A builder never fails.
	for line := range strings.Lines(aligned.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n"))
	}
	if more := g.Rows - len(g.Samples); more > 0 {
		fmt.Fprintf(w, "  and %d more\n", more)
	}
}

// flagsOf returns o as arguments of fci import, quoted for a shell.
func flagsOf(o inventory.Options) (words []string) {
	add := func(flag string, values ...string) {
		for _, value := range values {
			words = append(words, flag, notation.ShellWord(value))
		}
	}
	if o.Sheet != "" {
		add("--sheet", o.Sheet)
	}
	add("--column", o.Columns...)
	add("--zone", o.Zones...)
	for _, c := range o.Where {
		add("--where", c.String())
	}
	add("--ignore-column", o.IgnoreColumns...)
	for _, name := range slices.Sorted(maps.Keys(o.OfferFrom)) {
		add("--offer-from", name+"="+o.OfferFrom[name])
	}
	if o.SkipInvalid {
		words = append(words, "--skip-invalid")
	}
	return words
}

func offersYAML(file string, o inventory.Options, declared config.Capabilities) string {
	type addressFile struct {
		File        string            `yaml:"file"`
		Sheet       string            `yaml:"sheet,omitempty"`
		Columns     []string          `yaml:"columns,omitempty"`
		Zones       []string          `yaml:"zones,omitempty"`
		Where       []string          `yaml:"where,omitempty"`
		Ignore      []string          `yaml:"ignore-columns,omitempty"`
		OfferFrom   map[string]string `yaml:"offer-from,omitempty"`
		SkipInvalid bool              `yaml:"skip-invalid,omitempty"`
	}
	type offer struct {
		Capabilities config.Capabilities `yaml:"capabilities,omitempty"`
		Files        []addressFile       `yaml:"files"`
	}
	f := addressFile{File: file, Sheet: o.Sheet, Columns: o.Columns, Zones: o.Zones, Ignore: o.IgnoreColumns, OfferFrom: o.OfferFrom, SkipInvalid: o.SkipInvalid}
	for _, c := range o.Where {
		f.Where = append(f.Where, c.String())
	}
	text, _ := yaml.MarshalWithOptions([]map[string][]offer{{"offers": {{declared, []addressFile{f}}}}}, yaml.IndentSequence(true)) // Strings always can be.
	var lines []string
	for line := range strings.SplitSeq(string(text), "\n") {
		lines = append(lines, notation.Printable(line))
	}
	return strings.Join(lines, "\n")
}
