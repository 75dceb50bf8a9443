package main

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/node/shedding"
	"github.com/cdni-fci/fci/internal/text/notation"
)

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show the state of a running node and its sources",
		Example: "  fci status\n  fci status --admin http://127.0.0.1:9081 --json",
		Args:    arguments(cobra.NoArgs),
	}
	client, asJSON := newAdminClient(cmd), cmd.Flags().Bool("json", false, "print the status as JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		status, err := ask[node.Status](cmd.Context(), client, call{method: http.MethodGet, path: "/v1/sources"})
		switch {
		case err != nil:
			return err
		case *asJSON:
			return printJSON(cmd.OutOrStdout(), status)
		}
		return printStatus(cmd.OutOrStdout(), status)
	}
	return cmd
}

func printStatus(w io.Writer, status node.Status) error {
	text := notation.Printable
	if status.Drained {
		fmt.Fprintf(w, "%s is drained and offers nothing\n\n", text(status.ID))
	} else {
		fmt.Fprintf(w, "%s serves %s\n\n", text(status.ID), text(status.Tag))
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SOURCE\tSTATE\tAGE\tTAG\tLOCATION")
	for _, s := range status.Sources {
		state, age := string(s.State), "-"
		if s.Drained {
			state += ", drained"
		}
		if s.Held != nil {
			state += ", held"
		}
		if s.Down {
			state += ", down"
		}
		for _, word := range []shedding.State{shedding.AtLimit, shedding.Shedding} {
			if slices.ContainsFunc(s.Limits, func(l shedding.Limit) bool { return l.State == word }) {
				state += ", " + string(word)
			}
		}
		if !s.Advertised {
			state += ", not advertised"
		}
		if s.Age != nil {
			age = (time.Duration(*s.Age) * time.Second).String()
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%.12s\t%s\n", text(s.Name), text(state), age, text(cmp.Or(s.Tag, "-")), text(s.Location))
	}
	err := table.Flush()
	printNotes(w, status)
	return err
}

// printNotes lists what may need an operator.
func printNotes(w io.Writer, status node.Status) {
	text, gap := notation.Printable, "\n"
	note := func(name, what, detail string) {
		fmt.Fprintf(w, "%s%s: %s: %s\n", gap, text(name), text(what), text(detail))
		gap = ""
	}
	for _, stall := range status.Stalled {
		note(stall.Work, "stalled", "since "+stall.Since.Format(time.RFC3339))
	}
	for _, e := range status.Exports {
		if e.Error != "" {
			note(e.File, "export failed", e.Error)
		}
		for _, omission := range e.LeftOut {
			note(e.File, "left out", omission)
		}
	}
	for _, d := range status.Domains {
		if d.Error != "" {
			note("the domain "+d.Name, "not pulled", d.Error)
		}
		for _, warning := range d.Warnings {
			note("the domain "+d.Name, "warning", warning)
		}
	}
	for _, s := range status.Subscriptions {
		if s.Error != "" {
			note(s.Partner, "not told of a change", s.Error)
		}
	}
	for _, failure := range status.CredentialErrors {
		note("credentials", "not reloaded", failure)
	}
	if status.ConfigChanged {
		note("the configuration", "changed", "its file differs from what is running; apply it with fci reload")
	}
	if status.ReloadError != "" {
		note("the configuration", "not reloaded", status.ReloadError)
	}
	if status.Store.Error != "" {
		note(status.Store.Location, "error", status.Store.Error)
	}
	for _, s := range status.Sources {
		if s.Error != "" {
			note(s.Name, "error", s.Error)
		}
		noteCondition(note, s)
		if c := s.SuddenChange; c != nil {
			note(s.Name, "changed suddenly at "+c.Time.Format(time.RFC3339), c.What)
		}
		if s.Held != nil {
			note(s.Name, "gains are held", s.Held.Reason)
			fmt.Fprintf(w, "%sTo serve them: fci accept %s --if-match %s\n", s.Held.Changes, notation.ShellWord(s.Name), notation.ShellWord(s.Tag))
		}
		for _, loss := range s.Losses {
			note(s.Name, "left out of "+loss.Resource, loss.String())
		}
	}
	for _, loss := range status.Losses {
		note(cmp.Or(loss.Partner, "the merge"), "left out of "+loss.Resource, loss.String())
	}
	for _, name := range status.StrayDrains {
		note(name, "drained", "no source has this name now")
	}
}

func noteCondition(note func(name, what, detail string), s node.SourceStatus) {
	for _, c := range s.Health {
		if c.Error != "" {
			note(s.Name, string(c.State), c.Target+": "+c.Error)
		}
	}
	for _, l := range s.Limits {
		switch {
		case l.Current == nil:
			note(s.Name, string(l.State), l.Name+" is not enforced: "+cmp.Or(l.Error, "it has no current, and no usage is configured"))
		case l.Error != "":
			note(s.Name, "old figure", fmt.Sprintf("%s stays at %.0f: %s", l.Name, *l.Current, l.Error))
		case l.State == shedding.AtLimit:
			note(s.Name, string(l.State), fmt.Sprintf("%s is at %.0f of %.0f, so it gets no new viewers", l.Name, *l.Current, l.Hard))
		case l.State == shedding.Shedding:
			note(s.Name, string(l.State), fmt.Sprintf("%s is at %.0f with a soft limit of %.0f, and it keeps %.0f%% of its blocks", l.Name, *l.Current, l.Soft, 100*l.Kept))
		}
	}
}
