//go:build unix

package exports

import (
	"os/exec"
	"syscall"
)

// cancelWithChildren makes cancelling cmd end its whole process group. What a command
// leaves behind when it ends by itself goes on.
func cancelWithChildren(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
