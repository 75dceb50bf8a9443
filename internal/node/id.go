package node

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
)

// DefaultID returns an id that is stable for a host and listen address, and
// different for any other.
func DefaultID(listen string) string {
	// Either may be missing; cloned hosts often share one but seldom both.
	host, _ := os.Hostname()
	machine, _ := os.ReadFile("/etc/machine-id")
	return "node-" + digest(host + "\n" + string(machine) + "\n" + listen)[:12]
}

// pathID is how a node appears in paths, where its name is nobody's business.
func pathID(id string) string { return digest("fci path id\n" + id)[:20] }

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:])
}
