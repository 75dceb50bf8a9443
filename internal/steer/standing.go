package steer

import (
	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/router"
)

// A Standing is what a node knows of a source, and its router and table do not. Each text is a
// reason, or empty if there is none.
type Standing struct {
	Source string
	// Absence is why the source is left out of the router or the table.
	Absence string
	// NoViewers is why it gets no viewers, whoever they are.
	NoViewers string
	// Remark is worth adding to any reason for a route.
	Remark string
	// Held is nil unless some of its gains are held.
	Held *Held
}

// Held is a source by itself, as it would be once its gains were accepted. Asking it the same
// question shows whether the hold is what keeps a viewer away.
type Held struct {
	Router func() *router.Router
	Table  func() *aggregate.Table
}

func heldReason(source string) string {
	return "the offers that would serve this client are held, until you run fci accept " + notation.ShellWord(source)
}

func (k *Knowledge) standings() []Standing {
	if k.Standings == nil {
		return nil
	}
	return k.Standings()
}
