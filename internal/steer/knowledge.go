package steer

import (
	"context"

	"github.com/cdni-fci/fci/internal/content"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/ruling"
	"github.com/cdni-fci/fci/metadata"
)

// Knowledge is what is known of clients and of content. Any of it may be missing.
type Knowledge struct {
	Geo     *geo.DB
	Tree    *metadata.Index
	Domains domains.Judge
	// Standings returns one for each of a node's sources. Only reasons call for them.
	Standings func() []Standing
}

func (k *Knowledge) hasMetadata() bool { return k.Tree != nil || !k.Domains.Catalog.IsEmpty() }

// rule is the one place where content is judged: both the tree and the domains must allow it.
// With a tree, the client must have been located. Any error is a fault in the request.
func (k *Knowledge) rule(ctx context.Context, r *content.Request) (ruling.Ruling, error) {
	ruled, err := ruling.OfTree(ctx, k.Tree, r)
	if err != nil || ruled.Refusal != "" || k.Domains.Catalog.IsEmpty() {
		return ruled, err
	}
	return ruled.And(k.Domains.Rule(r)), nil
}
