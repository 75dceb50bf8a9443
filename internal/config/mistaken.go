package config

// A configuration, an advertisement and a list of addresses are easily given in one another's
// place. The parser's complaint is then of no help, so the file is named for what it is.

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/inventory"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// How much of a file is searched for keys, and for addresses.
const (
	keySampleBytes     = 64 << 10
	addressSampleBytes = 16 << 20
)

var (
	topLevelKey = regexp.MustCompile(`(?m)^([a-z-]+):`)
	cdniKey     = regexp.MustCompile(`\b(fcimap|cdni-advertisement|capabilities|footprints?|host-metadata)["']?\s*:`)
)

// ExplainSource rewords the first error of a source that holds no advertisement, if it looks
// like something else that fci reads. File is empty if the data came from none.
func ExplainSource(problems jsondoc.Problems, data []byte, file string) {
	switch {
	case looksLikeConfiguration(data):
		reword(problems, "this looks like a configuration, not an advertisement", "give it as --config "+fileWord(file))
	case looksLikeAddresses(data):
		reword(problems, "this looks like a list of addresses, not an advertisement", importAdvice(file))
	}
}

// explainConfiguration is the reverse of [ExplainSource], and returns the problems to report.
func explainConfiguration(problems jsondoc.Problems, data []byte, file string) jsondoc.Problems {
	if problems.Err() == nil {
		return problems
	}
	first := jsondoc.Problems{problems.FirstError()}
	isNoMapping := first[0].Rule == jsondoc.RuleWrongType && first[0].Pointer == ""
	doc, _ := capabilities.Read(data, capabilities.ReadOptions{}) // A faulty advertisement has a dialect too.
	switch {
	case doc.Dialect != "":
		reword(first, "this looks like an advertisement, not a configuration", "give "+fileWord(file)+" as a SOURCE, without --config")
	case isNoMapping && looksLikeAddresses(data):
		reword(first, "this looks like a list of addresses, not a configuration", importAdvice(file))
	default:
		return problems
	}
	return first
}

// reword leaves the rule as it is, since programs read it.
func reword(problems jsondoc.Problems, message, fix string) {
	if i := slices.IndexFunc(problems, func(p jsondoc.Problem) bool { return p.Severity == jsondoc.Error }); i >= 0 {
		problems[i].Message = message
		problems[i].Fix = fix
	}
}

func importAdvice(file string) string {
	return "import it, or name it in a source's offers; see what it would offer with: fci import --preview " + fileWord(file)
}

func fileWord(file string) string {
	if file == "" {
		return "FILE"
	}
	return notation.ShellWord(file)
}

// looksLikeConfiguration takes one setting for enough in YAML, which no other input is written
// in. JSON must fit the schema, since metadata and error messages have some of the same keys.
func looksLikeConfiguration(data []byte) bool {
	if len(data) > maxFileBytes {
		return false
	}
	schema := jsondoc.Schema("config")
	text := jsondoc.ToUTF8(data)
	var settings map[string]any // the untyped form that jsonschema takes
	if json.Unmarshal(text, &settings) == nil {
		return len(settings) > 0 && schema.Validate(settings) == nil
	}
	return slices.ContainsFunc(topLevelKey.FindAllSubmatch(sample(text, keySampleBytes), -1), func(match [][]byte) bool {
		return schema.Properties[string(match[1])] != nil
	})
}

// looksLikeAddresses is false of a broken advertisement, of metadata and of a web page, in which
// the importer may find addresses too.
func looksLikeAddresses(data []byte) bool {
	if cdniKey.Match(sample(data, keySampleBytes)) || strings.HasPrefix(http.DetectContentType(data), "text/html") {
		return false
	}
	read, _ := inventory.Read("", sample(data, addressSampleBytes), inventory.Options{}, jsondoc.Limits{MaxBytes: addressSampleBytes})
	return read.Preview.Headings != nil
}

func sample(data []byte, size int) []byte { return data[:min(len(data), size)] }
