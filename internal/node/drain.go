package node

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/cdni-fci/fci/internal/config"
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

// checkDrains refuses a name that would put a drained source back in service. Default
// names shift when a source is removed, so that can happen by accident.
func (n *Node) checkDrains(c config.Config) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, s := range c.Sources {
		place := func(t config.Source) bool {
			return t.File == s.File && t.URL == s.URL && reflect.DeepEqual(t.Offers, s.Offers)
		}
		if same := named(n.sources, s.Name); n.drained[s.Name] || same != nil && place(same.reader.Source) {
			continue
		}
		for _, old := range n.sources {
			if n.drained[old.reader.Name] && place(old.reader.Source) {
				return fmt.Errorf("the drained source %q would be in service as %q; keep its name, or undrain it first", old.reader.Name, s.Name)
			}
		}
	}
	return nil
}

// strayDrains returns the drained names that no source has. The caller holds mu.
func (n *Node) strayDrains() []string {
	all := n.all()
	return slices.DeleteFunc(slices.Sorted(maps.Keys(n.drained)), func(name string) bool { return name == WholeNode || named(all, name) != nil })
}
