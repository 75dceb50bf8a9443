package publish

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// RequestError turns the problems of a request into the one error that RFC 7285
// §8.5.2 asks for. Any other error is returned as it is.
func RequestError(err error, request []byte) error {
	problems, ok := errors.AsType[jsondoc.Problems](err)
	if !ok {
		return err
	}
	p := problems.FirstError()
	// Members are read in any letter case, and all of ours are in lower case.
	steps := strings.Split(notation.Lower(p.Pointer), "/")[1:]
	var field []string
	endsInIndex := false
	for i, step := range steps {
		isID := i == 1 && steps[0] == "add" // The client chose it, and it may be a number.
		endsInIndex = !isID && strings.Trim(step, "0123456789") == ""
		if isID {
			field = append(field, strings.Split(p.Pointer, "/")[2])
		} else if !endsInIndex {
			field = append(field, step)
		}
	}
	e := &alto.Error{
		Code:    alto.CodeInvalidFieldValue,
		Field:   strings.Join(field, "/"),
		Message: p.Message + "; " + p.Fix,
	}
	switch {
	case len(steps) == 0 || slices.Contains([]string{jsondoc.RuleSyntax, jsondoc.RuleDuplicateKey, jsondoc.RuleTooDeep}, p.Rule):
		return &alto.Error{Code: alto.CodeSyntax, SyntaxError: fmt.Sprintf("line %d, column %d: %s", p.Line, p.Column, p.Message)}
	case steps[0] == "cdni-capabilities" && len(steps) > 2 && (p.Rule != jsondoc.RuleMissingMember || len(steps) > 3):
		// RFC 9241 makes any bad type or value a bad capability, and names it whole.
		e.Field, e.Value = steps[0], capabilityAt(request, strings.Split(p.Pointer, "/")[1], steps[1])
	case p.Rule == jsondoc.RuleMissingMember:
		e.Code = alto.CodeMissingField
	case p.Rule == jsondoc.RuleWrongType && !endsInIndex:
		e.Code = alto.CodeInvalidFieldType
	default:
		e.Value = jsondoc.Offender(p)
	}
	return e
}

func capabilityAt(request []byte, member, index string) string {
	list := jsondoc.Parse("", request, jsondoc.Limits{MaxDepth: jsondoc.AnyDepth}).Root().Member(member)
	for i, capability := range slices.Collect(list.Elements()) {
		if strconv.Itoa(i) == index {
			return capability.Canonical()
		}
	}
	return ""
}
