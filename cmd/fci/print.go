package main

import (
	"fmt"
	"io"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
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
