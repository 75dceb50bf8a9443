package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A verdict is an exit status whose reason has been printed.
type verdict int

const (
	fine     verdict = 0
	negative verdict = 1 // invalid, different or no match
	trouble  verdict = 2 // wrong usage or unreadable
)

func (v verdict) Error() string { return fmt.Sprint("exit status ", int(v)) }

// A usageError is a mistake on the command line.
type usageError struct{ error }

func usage(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func exitStatus(cmd *cobra.Command, err error) int {
	if !cmd.HasParent() && err != nil { // Cobra's own message, which may suggest a command.
		cmd.PrintErrf("fci: %s\nRun 'fci --help' for more.\n", strings.TrimSpace(err.Error()))
		return int(trouble)
	}
	status := explain(cmd.ErrOrStderr(), err)
	if _, ok := errors.AsType[usageError](err); ok {
		cmd.PrintErrf("Usage: %s\nRun '%s --help' for more.\n", cmd.UseLine(), cmd.CommandPath())
	}
	return int(status)
}

// explain prints each error that err joins, and returns the worst verdict.
func explain(w io.Writer, err error) verdict {
	worst := fine
	for _, e := range jsondoc.Apart(err) {
		worst = max(worst, explainOne(w, e))
	}
	return worst
}

func explainOne(w io.Writer, err error) verdict {
	if v, ok := errors.AsType[verdict](err); ok || err == nil {
		return v
	}
	if problems, ok := errors.AsType[capabilities.Problems](err); ok {
		printProblems(w, problems)
		return negative
	}
	fmt.Fprintln(w, "fci:", notation.Printable(err.Error()))
	return trouble
}

func printProblems(w io.Writer, problems capabilities.Problems) {
	for _, p := range problems {
		fmt.Fprint(w, p.Report())
	}
}

// mayBeEmpty are the flags for what a script may not know about a client.
var mayBeEmpty = []string{"ip", "asn", "country", "subdivision"}

// refuseEmptyFlags keeps a variable that a script left unset from lifting a
// restriction, such as --zone, --client-ca or --if-match.
func refuseEmptyFlags(cmd *cobra.Command, _ []string) (err error) {
	cmd.Flags().Visit(func(f *pflag.Flag) {
		values := []string{f.Value.String()}
		if list, ok := f.Value.(pflag.SliceValue); ok {
			values = list.GetSlice()
		}
		if (len(values) == 0 || slices.Contains(values, "")) && !slices.Contains(mayBeEmpty, f.Name) {
			err = usage("--%s is empty; give it a value, or leave it out", f.Name)
		}
	})
	return err
}

// arguments turns cobra's complaints about a count into usage errors.
func arguments(check cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if err := check(cmd, args); err != nil {
			return usageError{err}
		}
		return nil
	}
}
