package console

import (
	"fmt"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/diff"
)

// A Review is a document's problems and, if it is valid, what it would change.
type Review struct {
	Valid    bool                  `json:"valid"`
	Dialect  string                `json:"dialect"`
	Problems capabilities.Problems `json:"problems"`
	Reports  []string              `json:"reports"` // each problem in full
	Changes  string                `json:"changes"`
}

// NewReview checks a document and compares it with what is in service.
func NewReview(document []byte, options capabilities.ReadOptions, before capabilities.Advertisement) Review {
	doc, err := capabilities.Read(document, options)
	r := Review{Valid: err == nil, Dialect: string(doc.Dialect), Problems: doc.Problems, Reports: Reports(doc.Problems)}
	if r.Valid {
		r.Changes = fmt.Sprint(diff.Between(before, doc.Advertisement))
	}
	return r
}

// Reports returns each problem as fci validate prints it.
func Reports(problems capabilities.Problems) (reports []string) {
	for _, p := range problems {
		reports = append(reports, p.Report())
	}
	return reports
}
