//go:build unix && !linux

package daemon

import "syscall"

// AsUser runs a process as a user, or as this one for nil.
func AsUser(c *syscall.Credential) *syscall.SysProcAttr { return &syscall.SysProcAttr{Credential: c} }
