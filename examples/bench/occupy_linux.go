package main

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const canEmulateCores = true

// occupyCore sleeps for d in a system call of which Go's scheduler is not told. The scheduler
// counts the core as busy, though it uses no CPU. So a small machine can act as a large one.
func occupyCore(d time.Duration) {
	rest := unix.NsecToTimespec(d.Nanoseconds())
	for {
		_, _, errno := unix.RawSyscall(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(&rest)), uintptr(unsafe.Pointer(&rest)), 0)
		if errno != unix.EINTR {
			return
		}
	}
}
