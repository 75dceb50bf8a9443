//go:build unix && !linux

package pgtest

import "syscall"

func asUser(c *syscall.Credential) *syscall.SysProcAttr { return &syscall.SysProcAttr{Credential: c} }
