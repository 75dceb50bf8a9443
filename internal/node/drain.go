package node

import (
	"context"
	"errors"
	"maps"
	"slices"
)

// WholeNode stands for the node where a source's name is expected.
const WholeNode = ""

// ErrNoSuchSource is returned for a name that the node does not have.
var ErrNoSuchSource = errors.New("there is no such source")

// Drain withdraws a source's offers, or the whole node's, or restores them. The
// change is stored and being served when it returns.
func (n *Node) Drain(ctx context.Context, name string, drained bool, by string) error {
	n.mu.Lock()
	known := name == WholeNode || named(n.all(), name) != nil || n.drained[name]
	n.mu.Unlock()
	if !known {
		return ErrNoSuchSource
	}
	err := n.write(ctx, func(ctx context.Context) error { return n.store.SetDrained(ctx, name, drained, by) }, func() {
		if n.drained[name] = true; !drained {
			delete(n.drained, name)
		}
	})
	if err == nil {
		n.log.Info("drain set", "source", name, "drained", drained, "by", by)
	}
	return err
}

// strayDrains returns the drained names that no source has. The caller holds mu.
func (n *Node) strayDrains() []string {
	all := n.all()
	return slices.DeleteFunc(slices.Sorted(maps.Keys(n.drained)), func(name string) bool { return name == WholeNode || named(all, name) != nil })
}
