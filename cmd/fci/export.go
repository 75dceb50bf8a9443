package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/export"
	"github.com/cdni-fci/fci/internal/text/notation"
)

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export --format FORMAT --host HOST SOURCE...",
		Short: "Write where each address goes, as a map for nginx, HAProxy or a DNS server",
		Example: `  fci export --config fci.yaml --format nginx --host video.example > video.geo
  fci export north.json south.json --format gdnsd --host video.example --output video.nets`,
	}
	settings := newSettings(cmd, knowledgeFlags)
	var e config.Export
	f := cmd.Flags()
	f.StringVar(&e.Format, "format", "", "write for `nginx|haproxy|gdnsd|knot|powerdns|mmdb`")
	f.StringVar(&e.Host, "host", "", "the `HOST` that viewers ask for")
	f.StringVar(&e.Scheme, "scheme", "", "the scheme of viewers' requests: `http|https` (default https, and either for DNS)")
	f.StringVar(&e.Zone, "zone", "", "leave out DNS targets in this `ZONE` (default for gdnsd: the host's parent)")
	needFlag(f, &e.Needs)
	f.StringVarP(&e.File, "output", "o", "", "write to `FILE`, by a rename and only if it changes")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if e.Format == "" || e.Host == "" {
			return usage("give both --format and --host")
		}
		c, err := settings.loadSources(args)
		if err != nil {
			return err
		}
		c.Exports = []config.Export{e}
		if err := settings.blame(c.Check()); err != nil {
			return err
		}
		steering, err := readSteering(cmd, c)
		if err != nil {
			return err
		}
		result, err := export.Render(cmd.Context(), steering, e)
		if err != nil {
			return err
		}
		for _, omission := range result.Omissions {
			cmd.PrintErrln("left out:", notation.Printable(omission))
		}
		if result.IsEmpty {
			cmd.PrintErrln("warning: no address goes anywhere; fci route says why for any one of them")
		}
		if e.File != "" {
			return export.Install(e.File, result.Files)
		}
		return printExport(cmd.OutOrStdout(), result.Files)
	}
	return cmd
}

// printExport writes the map. The files that go with it come first, as comments.
func printExport(w io.Writer, files []export.File) error {
	last := len(files) - 1
	for _, f := range files[:last] {
		fmt.Fprintf(w, "# With --output FILE, this is FILE%s:\n", f.Suffix)
		for line := range strings.Lines(string(f.Body)) {
			if !strings.HasPrefix(line, "#") {
				fmt.Fprint(w, "#   ", line)
			}
		}
	}
	_, err := w.Write(files[last].Body)
	return err
}
