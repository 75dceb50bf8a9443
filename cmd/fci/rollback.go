package main

import (
	"net/http"
	"net/url"

	"github.com/spf13/cobra"
)

func rollbackCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rollback NAME [ID]",
		Short: "Return a pushed source to an earlier version",
		Long: `Push again the document of change ID in the source's history or, without an ID, the
latest one that is not in service. A second rollback therefore undoes the first; with
--further, each goes one push further back. This also brings back a deleted source.`,
		Example: "  fci rollback edge\n  fci rollback edge --further\n  fci rollback edge 41",
		Args:    arguments(cobra.RangeArgs(1, 2)),
	}
	e := newEditor(cmd)
	further := cmd.Flags().Bool("further", false, "go to the version that was pushed before the one in service")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		query := url.Values{"to": args[1:]}
		if *further {
			query.Set("further", "true")
		}
		return e.edit(cmd, args[0], "", call{method: http.MethodPost, path: "/rollback", query: query})
	}
	return cmd
}
