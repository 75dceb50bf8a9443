package alto

import (
	"strings"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// A Code says what kind of error a request had (RFC 7285 §8.5.2).
type Code string

// The error codes of RFC 7285.
const (
	CodeSyntax            Code = "E_SYNTAX"
	CodeMissingField      Code = "E_MISSING_FIELD"
	CodeInvalidFieldType  Code = "E_INVALID_FIELD_TYPE"
	CodeInvalidFieldValue Code = "E_INVALID_FIELD_VALUE"
)

// An Error is the "meta" member of an error response.
type Error struct {
	Code        Code   `json:"code"`
	Field       string `json:"field,omitempty"` // a path such as "footprint/values"
	Value       string `json:"value,omitempty"`
	SyntaxError string `json:"syntax-error,omitempty"`
	Message     string `json:"message,omitempty"` // for people; not part of RFC 7285
}

// Error describes e on one line, safe for a terminal.
func (e *Error) Error() string {
	parts := []string{string(e.Code)}
	for _, part := range []string{e.Field, e.SyntaxError, e.Message} {
		if part != "" {
			parts = append(parts, part)
		}
	}
	return notation.Printable(strings.Join(parts, ": "))
}
