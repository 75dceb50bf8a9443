package node

// The changes that operators and agents make. Each is stored and being served when it returns.

import (
	"context"
	"errors"

	"github.com/cdni-fci/fci/internal/domains/document"
	"github.com/cdni-fci/fci/internal/node/catalog"
	"github.com/cdni-fci/fci/internal/node/replica"
	"github.com/cdni-fci/fci/internal/node/store"
)

// Why a name cannot be used.
var (
	ErrNoSuchSource = errors.New("there is no such source")
	ErrConfigured   = errors.New("the configuration has a source of this name")
)

// serveEdit puts an edit into service, unless it has failed.
func (n *Node) serveEdit(err error) error {
	if err == nil {
		n.rebuild()
	}
	return err
}

// Drain withdraws a source's offers, or those of [replica.WholeNode], or restores them.
func (n *Node) Drain(ctx context.Context, name string, drained bool, by string) error {
	_, isSource := named(n.allSources(), name)
	if !isSource && name != replica.WholeNode && !n.replica.State().Drained[name] {
		return ErrNoSuchSource
	}
	return n.serveEdit(n.replica.Drain(ctx, name, drained, by))
}

// Accept trusts a source with its present offers.
func (n *Node) Accept(ctx context.Context, e store.Edit) error {
	s, found := named(n.allSources(), e.Source)
	if !found {
		return ErrNoSuchSource
	}
	return n.serveEdit(n.guard.Accept(ctx, e, s.Document))
}

// Pushed returns a pushed source, or nil. It needs no store.
func (n *Node) Pushed(name string) *replica.Pushed { return n.replica.State().Pushed[name] }

// Push validates a document and makes it a source or, in a dry run, says what that would change.
func (n *Node) Push(ctx context.Context, e store.Edit, dryRun bool) (replica.Receipt, error) {
	if _, isConfigured := named(n.sources.Sources(), e.Source); isConfigured {
		return replica.Receipt{}, ErrConfigured
	}
	if dryRun {
		return n.replica.Preview(e)
	}
	receipt, err := n.replica.Push(ctx, e)
	return receipt, n.serveEdit(err)
}

// Delete removes a pushed source.
func (n *Node) Delete(ctx context.Context, e store.Edit) (replica.Receipt, error) {
	receipt, err := n.replica.Delete(ctx, e)
	return receipt, n.serveEdit(err)
}

// EditDomain changes a domain of metadata.
func (n *Node) EditDomain(ctx context.Context, e catalog.Edit) error {
	return n.serveEdit(n.domains.Edit(ctx, e))
}

// Trigger pulls what the triggers name, all of it or none.
func (n *Node) Trigger(ctx context.Context, triggers []document.Trigger, by string) error {
	return n.serveEdit(n.domains.Trigger(ctx, triggers, by))
}
