package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/inventory"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

func importCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import FILE...",
		Short: "Build an advertisement from address lists",
		Long: `Build an advertisement that makes each --offer to every client in the files.

A file can be a plain list of prefixes, addresses, ranges and AS numbers, a geofeed,
a CSV or TSV export, a Traffic Router coverage zone file, or a cloud provider's
ranges in JSON. What each was taken for is said on standard error.`,
		Example: `  fci import pops.csv --offer delivery_protocol=HTTP,HTTPS --offer redirection_mode=HTTP-I
  fci import ranges.csv --column first,last --offer delivery_protocol=HTTPS --to cdni
  fci import coverage-zones.json --zone east --offer delivery_protocol=HTTPS`,
		Args: arguments(cobra.MinimumNArgs(1)),
	}
	output, limit := newOutput(cmd), config.Default().Limits.Document
	var options inventory.Options
	f := cmd.Flags()
	offered := f.StringArray("offer", nil, "what is offered, as `NAME=VALUE[,VALUE]` (repeatable)")
	f.StringArrayVar(&options.Columns, "column", nil, "read the column with this heading or `NUMBER`, or the pair START,END (repeatable)")
	f.StringSliceVar(&options.Zones, "zone", nil, "read only this coverage `ZONE` (repeatable)")
	f.BoolVar(&options.SkipInvalid, "skip-invalid", false, "skip and count bad rows instead of failing")
	f.Var(&limit, "max-document", "refuse a file larger than this, after decompression")
	cmd.RunE = func(cmd *cobra.Command, files []string) error {
		offers, err := parseOffers(*offered)
		if err != nil {
			return err
		}
		var sets []footprint.Set
		worst := fine
		for _, file := range files {
			done := progress("reading " + file)
			result, err := inventory.File(file, options, jsondoc.Limits{MaxBytes: int64(limit)})
			done()
			if worst = max(worst, explain(cmd.ErrOrStderr(), err)); err == nil {
				printProblems(cmd.ErrOrStderr(), result.Problems)
				cmd.PrintErrln(notation.Printable(config.Source{File: file}.Location() + ": " + result.Summary()))
				sets = append(sets, result.Footprint)
			}
		}
		if worst != fine {
			return worst
		}
		clients := footprint.Union(sets...)
		return output.write(cmd, offers.MapFootprints(clients.Intersect))
	}
	return cmd
}

// parseOffers returns the offers, so far made to everyone.
func parseOffers(texts []string) (capabilities.Advertisement, error) {
	declared := config.Capabilities{}
	for _, text := range texts {
		name, values, found := strings.Cut(text, "=")
		if !found {
			return capabilities.Advertisement{}, usage("the offer %q is not NAME=VALUE, such as delivery_protocol=HTTPS", text)
		}
		declared[name] = append(declared[name], strings.Split(values, ",")...)
	}
	if len(declared) == 0 {
		return capabilities.Advertisement{}, usage("say what is offered, such as --offer delivery_protocol=HTTPS")
	}
	a, err := declared.Everywhere()
	if err != nil {
		return a, usageError{err}
	}
	return a, nil
}
