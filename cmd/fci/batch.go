package main

import (
	"cmp"
	"fmt"
	"log/slog"
	"os"
	"sync/atomic"

	"github.com/spf13/cobra"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/lookup"
	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A basis is what the lines of a batch are answered from.
type basis struct {
	query *aggregate.Query
	geo   *geo.DB
}

func (o *lookupOptions) answerBatch(cmd *cobra.Command, c config.Config, read []source.Result, db *geo.DB) error {
	in := os.Stdin
	if o.batch != config.Stdin {
		var err error
		if in, err = os.Open(o.batch); err != nil {
			return err
		}
		defer in.Close()
	}
	var current atomic.Pointer[basis]
	use := func(table *aggregate.Table, db *geo.DB) {
		query, _ := o.Query(table) // The needs have been checked.
		current.Store(&basis{query, db})
	}
	if info, err := in.Stat(); err == nil && info.Mode().IsRegular() {
		use(aggregate.NewTable(source.Admitted(read)...), db)
	} else { // A dialogue can last for days.
		log := newLogger(cmd.ErrOrStderr(), c.Log.Format, slog.LevelError)
		if err := node.Follow(cmd.Context(), c, read, log, use); err != nil {
			return err
		}
	}
	answer := func(names []string, client footprint.Client) []string {
		b := current.Load()
		return b.query.Lookup(names, b.geo.Fill(client))
	}
	var refused error
	refuse := func(line int, err error) {
		cmd.PrintErrln(notation.Printable(fmt.Sprintf("%s:%d: error: %v", config.Source{File: o.batch}.Location(), line, err)))
		refused = negative
	}
	err := lookup.Batch{Column: o.column, Where: o.where, Lookup: answer, Refuse: refuse}.Run(in, cmd.OutOrStdout())
	return cmp.Or(err, refused)
}
