package node

import (
	"errors"
	"slices"
)

// WholeNode stands for the node where a source's name is expected.
const WholeNode = ""

// ErrNoSuchSource is returned for a name that the node does not have.
var ErrNoSuchSource = errors.New("there is no such source")

// Drain withdraws a source's offers, or the whole node's, or restores them. The
// change is being served when it returns.
func (n *Node) Drain(name string, drained bool) error {
	n.mu.Lock()
	known := name == WholeNode || slices.ContainsFunc(n.sources, func(t *tracked) bool { return t.reader.Name == name })
	if known {
		n.drained[name] = drained
	}
	n.mu.Unlock()
	if !known {
		return ErrNoSuchSource
	}
	n.log.Info("drain set", "source", name, "drained", drained)
	n.rebuild()
	return nil
}
