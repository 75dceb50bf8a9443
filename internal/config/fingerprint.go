package config

import (
	"crypto/sha256"
	"os"

	"github.com/cdni-fci/fci/internal/text/input"
)

// A Fingerprint tells versions of a configuration file apart. It is zero for what cannot be
// read, and for what can be read only once, such as a pipe.
type Fingerprint [sha256.Size]byte

// FingerprintOf returns the fingerprint that [Load] would give a file now.
func FingerprintOf(name string) Fingerprint {
	if !isPlainFile(name) {
		return Fingerprint{}
	}
	data, err := input.File(name, maxFileBytes)
	if err != nil {
		return Fingerprint{}
	}
	return sha256.Sum256(data)
}

func isPlainFile(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular() && name != Stdin
}
