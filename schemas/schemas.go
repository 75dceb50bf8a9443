// Package schemas embeds the JSON Schemas (draft 7) of every document that fci
// reads. The same files work in an editor or with any validator.
package schemas

import "embed"

// FS holds the schemas, each named like "fcimap.schema.json".
//
//go:embed *.schema.json
var FS embed.FS
