package bulk

import "golang.org/x/sys/unix"

// adviseHuge only tunes, so failing is harmless.
func adviseHuge(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }
