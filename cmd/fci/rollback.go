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
latest one that is not in service. This also brings back a deleted source.`,
		Example: "  fci rollback edge\n  fci rollback edge 41",
		Args:    arguments(cobra.RangeArgs(1, 2)),
	}
	e := newEditor(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return e.edit(cmd, args[0], "", call{method: http.MethodPost, path: "/rollback", query: url.Values{"to": args[1:]}})
	}
	return cmd
}
