package pgtest

import "syscall"

// asUser also ends the process with the test, even one that panics.
func asUser(c *syscall.Credential) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Credential: c, Pdeathsig: syscall.SIGQUIT}
}
