package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// execute runs the command line. It first refuses a long flag with one dash, which pflag
// would take for short ones: -config for -c onfig.
func execute(root *cobra.Command) (*cobra.Command, error) {
	args := os.Args[1:]
	if len(args) > 0 && strings.HasPrefix(args[0], cobra.ShellCompRequestCmd) {
		return root.ExecuteC()
	}
	cmd, _, _ := root.Find(args) // ExecuteC reports an unknown command.
	if name := longFlagWithOneDash(flagsOfAll(cmd), args); name != "" {
		return cmd, usage("-%s needs two dashes; write --%[1]s", name)
	}
	return root.ExecuteC()
}

// flagsOfAll includes the flags of subcommands, since a flag may come before its command.
func flagsOfAll(cmd *cobra.Command) *pflag.FlagSet {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.Bool("help", false, "") // Cobra adds these two only as it executes.
	flags.Bool("version", false, "")
	flags.AddFlagSet(cmd.Flags())
	for _, sub := range cmd.Commands() {
		flags.AddFlagSet(sub.Flags())
	}
	return flags
}

// longFlagWithOneDash returns the name of the first such flag in args, or "".
func longFlagWithOneDash(flags *pflag.FlagSet, args []string) string {
	for i := 0; i < len(args) && args[i] != "--"; i++ {
		word, _, hasValue := strings.Cut(args[i], "=")
		var flag *pflag.Flag
		switch {
		case !strings.HasPrefix(word, "-"):
		case strings.HasPrefix(word, "--"):
			flag = flags.Lookup(word[2:])
		case len(word) == 2:
			flag = flags.ShorthandLookup(word[1:])
		case flags.Lookup(word[1:]) != nil && !namesConfigFile(args[i]):
			return word[1:]
		}
		if flag != nil && flag.NoOptDefVal == "" && !hasValue {
			i++ // The next word is its value, whatever it looks like.
		}
	}
	return ""
}

// namesConfigFile reports whether arg is -c joined to the name of a file that exists.
func namesConfigFile(arg string) bool {
	name, isConfig := strings.CutPrefix(arg, "-c")
	_, err := os.Stat(name) //nolint:gosec // The user names the file.
	return isConfig && err == nil
}
