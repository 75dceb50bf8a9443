package daemon

import "syscall"

// AsUser runs a process as a user, or as this one for nil. It also ends the process with the test, even one that panics.
func AsUser(c *syscall.Credential) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Credential: c, Pdeathsig: syscall.SIGQUIT}
}
