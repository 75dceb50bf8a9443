package main

import (
	"crypto/rand"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/secrets"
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
			if _, err := os.Lstat(args[0]); os.IsNotExist(err) {
				if err := os.WriteFile(args[0], []byte(rand.Text()+rand.Text()+"\n"), 0o600); err != nil {
					return err
				}
				cmd.PrintErrln("wrote a new token to", args[0])
			}
			token, err := secrets.Token(args[0])
			if err == nil {
				fmt.Fprintf(cmd.OutOrStdout(), "%x\n", config.HashToken(token))
			}
			return err
		},
	}
}
