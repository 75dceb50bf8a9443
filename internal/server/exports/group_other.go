//go:build !unix

package exports

import "os/exec"

func cancelWithChildren(*exec.Cmd) {}
