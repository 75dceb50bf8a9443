package alto

import (
	"errors"

	jsonpatch "github.com/evanphx/json-patch/v5"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// The library takes many times the size of what it reads, and copies a list for each operation
// on it. A stream that asks for more than this is left for a poll.
const (
	maxPatchWork = 1 << 33 // operations times the document's size
	maxCopied    = 64 << 20
)

var errCostlyPatch = errors.New("the patch would cost more than fetching the document")

func applyPatch(mediaType string, body, change []byte, maxBytes int64) ([]byte, error) {
	affordable := func(text []byte) bool {
		return !jsondoc.Parse("", text, jsondoc.Limits{MaxBytes: maxBytes, MaxDepth: jsondoc.AnyDepth, Costly: true}).IsOverLimit()
	}
	if !affordable(change) {
		return nil, errCostlyPatch
	}
	if mediaType == MediaTypeJSONPatch {
		if spliced, ok := splice(body, change); ok {
			return spliced, nil
		}
	}
	if !affordable(body) {
		return nil, errCostlyPatch
	}
	if mediaType == mediaTypeMergePatch {
		return jsonpatch.MergePatch(body, change)
	}
	operations, err := jsonpatch.DecodePatch(change)
	if err != nil {
		return nil, err
	}
	if int64(len(operations))*int64(len(body)+len(change)) > maxPatchWork {
		return nil, errCostlyPatch
	}
	return operations.ApplyWithOptions(body, &jsonpatch.ApplyOptions{AccumulatedCopySizeLimit: min(maxBytes, maxCopied)})
}
