package listener

import (
	"errors"
	"fmt"
	"io/fs"
	"syscall"
)

// bindFailure names the setting that gave a listener its address, and what to do about it.
func bindFailure(name string, err error) error {
	key := name + "-listen"
	if name == "partner" {
		key = "listen"
	}
	advice := fmt.Sprintf("change --%s (the key %[1]s in a configuration)", key)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		advice = "stop what has the port, which may be another fci, or " + advice
	case errors.Is(err, fs.ErrPermission):
		advice = "a port below 1024 needs CAP_NET_BIND_SERVICE; grant that, or " + advice
	}
	return fmt.Errorf("the %s listener cannot start: %w; %s", name, err, advice)
}
