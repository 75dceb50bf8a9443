package node

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/diff"
	"github.com/cdni-fci/fci/internal/node/store"
)

// ErrConfigured is returned for a push under the name of a configured source.
var ErrConfigured = errors.New("the configuration has a source of this name")

// A Document is a pushed advertisement, byte for byte as it came.
type Document struct {
	Body []byte
	Tag  string
}

// A Receipt says what a push did or, in a dry run, would do.
type Receipt struct {
	Source   string                `json:"source"`
	Tag      string                `json:"tag,omitzero"`
	Replaced string                `json:"replaced,omitzero"`
	Problems capabilities.Problems `json:"problems"`
	Changes  diff.Changes          `json:"changes,omitzero"` // only in a dry run
}

// readPushed returns the source that a document makes. If it is invalid, so that the
// error is its problems, the source offers nothing.
func (n *Node) readPushed(name string, body []byte, at time.Time, wasStored bool) (*tracked, capabilities.Problems, error) {
	n.mu.Lock()
	reader := readerOf(config.Source{Name: name, File: name}, n.config)
	n.mu.Unlock()
	t := &tracked{node: n, reader: reader, log: n.log.With("source", name), document: &Document{body, store.Tag(body)}, state: Pending, confirmed: at}
	if wasStored && len(body) <= int(reader.Limits.Document) {
		reader.Limits.Document = math.MaxInt32 // An earlier release may have taken it without counting its parts.
	}
	content, err := reader.Decode(alto.Resource{Body: body})
	content.Tag = t.document.Tag
	if t.holding, t.failure = t.hold(content, err); t.failure == nil {
		t.state = OK
	}
	return t, content.Problems, t.failure
}

// Pushed returns the current document of a pushed source, or nil. It needs no store.
func (n *Node) Pushed(name string) *Document {
	n.mu.Lock()
	defer n.mu.Unlock()
	if t := n.pushed[name]; t != nil {
		return t.document
	}
	return nil
}

func (n *Node) validate(e store.Edit) (*tracked, Receipt, error) {
	n.mu.Lock()
	configured := named(n.sources, e.Source) != nil
	n.mu.Unlock()
	if configured {
		return nil, Receipt{}, ErrConfigured
	}
	t, problems, err := n.readPushed(e.Source, e.Body, time.Now(), e.Action == store.Rollback)
	return t, Receipt{Source: e.Source, Tag: t.document.Tag, Problems: problems}, err
}

// Preview returns what [Node.Push] would change.
func (n *Node) Preview(e store.Edit) (Receipt, error) {
	t, receipt, err := n.validate(e)
	if err != nil {
		return receipt, err
	}
	var before capabilities.Advertisement
	n.mu.Lock()
	if old := n.pushed[e.Source]; old != nil {
		if receipt.Replaced = old.document.Tag; old.holding != nil {
			before = old.holding.offers
		}
	}
	n.mu.Unlock()
	if e.Allowed != nil && !e.Allowed(receipt.Replaced) {
		return receipt, store.ErrPrecondition
	}
	receipt.Changes = append(diff.Changes{}, diff.Between(before, t.holding.offers)...)
	return receipt, nil
}

// Push validates a document and makes it a source. It is stored and being served when
// Push returns.
func (n *Node) Push(ctx context.Context, e store.Edit) (Receipt, error) {
	t, receipt, err := n.validate(e)
	if err != nil {
		return receipt, err
	}
	err = n.edit(ctx, e, t.holding, &receipt, func() { n.pushed[e.Source] = t })
	return receipt, err
}

// Delete removes a pushed source.
func (n *Node) Delete(ctx context.Context, e store.Edit) (Receipt, error) {
	receipt := Receipt{Source: e.Source}
	err := n.edit(ctx, e, nil, &receipt, func() { delete(n.pushed, e.Source) })
	return receipt, err
}

func (n *Node) edit(ctx context.Context, e store.Edit, next *holding, receipt *Receipt, apply func()) error {
	err := n.write(ctx, func(ctx context.Context) (err error) {
		n.mu.Lock()
		before := cmp.Or(n.pushed[e.Source], new(tracked)).holding
		n.mu.Unlock()
		e.Detail = diff.Between(before.offered(), next.offered()).Brief()
		receipt.Replaced, err = n.store.Apply(ctx, e)
		return err
	}, apply)
	if err == nil {
		n.log.Info("pushed source changed", "source", e.Source, "action", e.Action, "tag", receipt.Tag, "by", e.By)
	}
	return err
}

// History returns the latest changes of a source, or of all for "".
func (n *Node) History(ctx context.Context, source string, limit int) ([]store.Change, error) {
	if err := n.store.Reach(ctx); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	return n.store.History(ctx, source, limit)
}
