package listener

import (
	"errors"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
)

// The error is made up, because root and most containers may bind any port.
func TestAForbiddenPortNamesItsSetting(t *testing.T) {
	denied := &net.OpError{Op: "listen", Net: "tcp", Err: os.NewSyscallError("bind", syscall.EACCES)}
	for name, flag := range map[string]string{"partner": "--listen ", "admin": "--admin-listen ", "viewer": "--viewer-listen "} {
		err := bindFailure(name, denied)
		if !errors.Is(err, syscall.EACCES) || !strings.Contains(err.Error(), flag) || !strings.Contains(err.Error(), "CAP_NET_BIND_SERVICE") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
