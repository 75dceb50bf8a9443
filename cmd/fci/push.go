package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node/replica"
	"github.com/cdni-fci/fci/internal/text/input"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// maxPushed is the most that any node can be set to take.
const maxPushed = 2 << 30

func pushCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "push NAME FILE",
		Short: "Make an advertisement a source of a running node",
		Long: `Send an advertisement to a running node, which validates it, stores it and serves it
as the source NAME. The new version's tag is printed once it is durable.`,
		Example: `  fci push edge edge.json --dry-run
  fci push edge edge.json --if-match 5d41402abc4b2a76b9719d911017c592
  fci push edge --delete`,
		Args: arguments(cobra.RangeArgs(1, 2)),
	}
	e := newEditor(cmd)
	dryRun := cmd.Flags().Bool("dry-run", false, "print what would change, and change nothing")
	remove := cmd.Flags().Bool("delete", false, "remove the source; give no FILE")
	cmd.MarkFlagsMutuallyExclusive("dry-run", "delete")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *remove != (len(args) == 1) {
			return usage("give either a FILE or --delete")
		}
		if *remove {
			return e.edit(cmd, args[0], "", call{method: http.MethodDelete})
		}
		body, err := input.File(args[1], maxPushed)
		if err != nil {
			return err
		}
		return e.edit(cmd, args[0], config.Source{File: args[1]}.Location(), call{
			method: http.MethodPut, body: bytes.NewReader(body), query: url.Values{"dry-run": {fmt.Sprint(*dryRun)}},
		})
	}
	return cmd
}

// An editor changes a pushed source.
type editor struct {
	admin   *adminClient
	ifMatch func() http.Header
	asJSON  *bool
}

func newEditor(cmd *cobra.Command) editor {
	return editor{
		newAdminClient(cmd), ifMatchFlag(cmd),
		cmd.Flags().Bool("json", false, "print the node's reply as JSON"),
	}
}

// edit makes a call on a source and prints the receipt. File is where the problems are.
func (e editor) edit(cmd *cobra.Command, name, file string, c call) error {
	if !config.ValidName(name) {
		return usage("%q is not a name of up to 64 letters, digits, dots, hyphens and underscores", name)
	}
	c.path, c.header = "/v1/sources/"+name+c.path, e.ifMatch()
	done := progress("sending " + name)
	receipt, err := ask[replica.Receipt](cmd.Context(), e.admin, c)
	done()
	switch refusal, refused := errors.AsType[*refusedError](err); {
	case refused && len(refusal.Problems) > 0:
		return inFile(file, refusal.Problems)
	case err != nil:
		return mismatchOr(cmd, err)
	case *e.asJSON:
		return printJSON(cmd.OutOrStdout(), receipt)
	}
	printProblems(cmd.ErrOrStderr(), inFile(file, receipt.Problems))
	switch {
	case c.query.Get("dry-run") == "true":
		cmd.PrintErrln("dry run:", count(len(receipt.Changes), "value"), "would change")
		_, err = fmt.Fprint(cmd.OutOrStdout(), receipt.Changes)
	case receipt.Tag != "":
		_, err = fmt.Fprintln(cmd.OutOrStdout(), notation.Printable(receipt.Tag))
	}
	return err
}

func inFile(file string, problems capabilities.Problems) capabilities.Problems {
	for i := range problems {
		problems[i].File = cmp.Or(file, problems[i].File)
	}
	return problems
}
