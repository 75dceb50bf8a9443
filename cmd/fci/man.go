//go:build man

package main

import (
	"log"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"
)

// Built with the tag "man", the program writes its manual pages and does nothing else. So fci
// itself links no converter of Markdown.
func init() {
	if len(os.Args) != 4 {
		log.Fatal("usage: go run -tags man ./cmd/fci FOLDER VERSION UNIX-TIME")
	}
	folder, release := os.Args[1], os.Args[2]
	seconds, err := strconv.ParseInt(os.Args[3], 10, 64)
	cobra.CheckErr(err)

	os.Clearenv() // Some flags take their defaults from FCI_* variables.
	root := rootCommand()
	root.DisableAutoGenTag = true
	helpToMarkdown(root)
	header := &doc.GenManHeader{Date: new(time.Unix(seconds, 0).UTC()), Source: "fci " + release, Manual: "fci manual"}
	cobra.CheckErr(doc.GenManTree(root, header, folder))
	os.Exit(0)
}

var escapeMarkdown = strings.NewReplacer(`\`, `\\`, "*", `\*`, "_", `\_`, "<", `\<`).Replace

// helpToMarkdown keeps the generator, which reads help as Markdown, from dropping what looks like markup.
func helpToMarkdown(cmd *cobra.Command) {
	var long strings.Builder
	for line := range strings.Lines(cmd.Long) {
		switch {
		case strings.HasPrefix(line, "\t"): // This is a block of code already.
		case strings.HasPrefix(line, "  "):
			line = "  " + line // Four spaces make it one.
		default:
			line = escapeMarkdown(line)
		}
		long.WriteString(line)
	}
	cmd.Long = long.String()
	cmd.InitDefaultHelpFlag()
	cmd.InitDefaultVersionFlag()
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		f.Usage = "\n> " + escapeMarkdown(f.Usage) // As a quotation, it is indented below its flag.
	})
	for _, sub := range cmd.Commands() {
		helpToMarkdown(sub)
	}
}
