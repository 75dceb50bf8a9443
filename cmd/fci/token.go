package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

func tokenCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "token FILE",
		Short: "Make a bearer token, and print its hash for the configuration",
		Long: `Print the hash of the token in FILE, for token-sha256 in the configuration.
If FILE does not exist, write a new random token to it first, readable only by you.`,
		Example: "  fci token acme.token",
		Args:    arguments(cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := writeToken(args[0]); err == nil {
				cmd.PrintErrln("wrote a new token to", args[0])
			} else if !errors.Is(err, os.ErrExist) {
				return err
			}
			token, err := secrets.Token(args[0])
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "%x\n", config.HashToken(token))
			}
			return err
		},
	}
}

// writeToken never replaces a file, or follows a link to make one.
func writeToken(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(file, rand.Text()+rand.Text())
	return errors.Join(err, file.Close())
}
