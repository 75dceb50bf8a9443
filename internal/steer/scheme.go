package steer

import (
	"context"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/metadata"
)

var otherScheme = map[string]string{"http": "https", "https": "http"}

// allowsOtherScheme reports whether the metadata allows r after a target has changed its
// scheme. The clients that this depends on join the basis of rule.
func (s *Steering) allowsOtherScheme(ctx context.Context, r Request, rule *ruling) bool {
	r.Scheme = otherScheme[r.Scheme]
	if r.Scheme == "" || !slices.ContainsFunc(rule.content.Metadata, isProtocolACL) {
		return true
	}
	d, err := s.Metadata.Decide(ctx, r.about(rule.client))
	rule.basis.Footprints = slices.Concat(rule.basis.Footprints, d.Basis.Footprints)
	return err == nil && d.Allowed
}

func isProtocolACL(g metadata.Generic) bool { return strings.EqualFold(g.Type, "MI.ProtocolACL") }
