package main

import (
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/cdni-fci/fci/internal/node"
)

func drainCommand(drain bool) *cobra.Command {
	name, method, short := "drain", http.MethodPut, "Withdraw the offers of a running node, or of one of its sources"
	if !drain {
		name, method, short = "undrain", http.MethodDelete, "Restore what drain withdrew"
	}
	cmd := &cobra.Command{
		Use:     name + " [NAME]",
		Short:   short,
		Example: "  fci " + name + "\n  fci " + name + " acme",
		Args:    arguments(cobra.MaximumNArgs(1)),
	}
	client := newAdminClient(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		status, err := ask[node.Status](cmd.Context(), client, call{method: method, path: "/v1/drain", query: url.Values{"source": args}})
		if err != nil {
			return err
		}
		return printStatus(cmd.OutOrStdout(), status)
	}
	return cmd
}
