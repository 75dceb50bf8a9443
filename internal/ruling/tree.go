package ruling

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/content"
	"github.com/cdni-fci/fci/metadata"
)

var otherScheme = map[string]string{"http": "https", "https": "http"}

// OfTree returns the ruling of a tree, which may be nil. Any error is a fault in the request.
func OfTree(ctx context.Context, tree *metadata.Index, r *content.Request) (Ruling, error) {
	if tree == nil {
		return Ruling{}, nil
	}
	d, err := decide(ctx, tree, r)
	if errors.Is(err, metadata.ErrURL) {
		return Ruling{}, err
	}
	ruled := Ruling{Refusal: d.Reason, Failure: err, Needs: d.Needs, Basis: d.Basis, Tree: &d}
	if !d.Allowed || otherScheme[r.Scheme] == "" || !slices.ContainsFunc(d.Metadata, isProtocolACL) {
		return ruled, nil
	}

	// A dCDN's target may change the scheme, so ask whether that would be allowed too.
	redirected := *r
	redirected.Scheme = otherScheme[r.Scheme]
	other, _ := decide(ctx, tree, &redirected) // A failure allows nothing.
	return ruled.And(Ruling{KeepScheme: !other.Allowed, Basis: metadata.Basis{Footprints: other.Basis.Footprints}}), nil
}

func decide(ctx context.Context, tree *metadata.Index, r *content.Request) (metadata.Decision, error) {
	request := metadata.Request{Client: r.Client, Time: r.Time, AnyTime: r.AnyTime}
	content.Put(&request, &r.URL)
	return tree.Decide(ctx, request)
}

func isProtocolACL(g metadata.Generic) bool { return strings.EqualFold(g.Type, "MI.ProtocolACL") }
