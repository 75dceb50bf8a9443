package metadata

import (
	"bytes"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

var credentialSigns = []string{"delegatedcredential", "delegated-credential", "private-key"}

// mayHoldCredentials goes by the text, so that it also knows a document that is broken
// or has a misspelt type.
func mayHoldCredentials(k kind, data []byte) bool {
	if strings.EqualFold(k.ptype, delegatedCredentials) || k.part == credentialPart {
		return true
	}
	text := bytes.ToLower(data)
	return slices.ContainsFunc(credentialSigns, func(sign string) bool { return bytes.Contains(text, []byte(sign)) })
}

// conceal takes the excerpt from problems that may stand beside a secret. An excerpt
// shows the text on both sides, whichever value that belongs to.
func (d *document) conceal() {
	for i, p := range d.warnings {
		if d.secret || p.Rule == jsondoc.RuleNonconforming {
			d.warnings[i] = withoutExcerpt(p)
		}
	}
}

func withoutExcerpt(p jsondoc.Problem) jsondoc.Problem {
	return jsondoc.Problem{
		File: p.File, Line: p.Line, Column: p.Column, Pointer: p.Pointer,
		Severity: p.Severity, Rule: p.Rule, Message: p.Message, Fix: p.Fix, Section: p.Section, More: p.More,
	}
}
