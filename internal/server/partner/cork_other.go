//go:build !linux

package partner

import "syscall"

func setCork(syscall.RawConn, bool) {}
