package main

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/internal/text/notation"
)

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprint(n, " ", noun, "s")
}

func printJSON[Result any](w io.Writer, result Result) error {
	return printJSONLine(w, result, jsontext.WithIndent("  "))
}

func printJSONLine[Result any](w io.Writer, result Result, options ...json.Options) error {
	data, err := json.Marshal(result, append(options, jsontext.AllowInvalidUTF8(true), json.Deterministic(true))...)
	if err == nil {
		_, err = w.Write(append(data, '\n'))
	}
	return err
}

var plainWord = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)

// shellWord keeps someone else's text one word in a command that may be pasted.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(notation.Printable(text), "'", `'\''`) + "'"
}
