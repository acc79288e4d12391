package main

import (
	"os"
	"runtime"
	"strings"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// action is the kernel's struct sigaction, which differs between processors. The zero value
// is the default action. Package os/signal cannot bring that back for a signal that stops.
type action [8]uintptr

func (a action) ignores() bool {
	const ignore = 1
	if strings.HasPrefix(runtime.GOARCH, "mips") { // where the flags come first
		return a[1] == ignore
	}
	return a[0] == ignore
}

// swapAction only reads the action if next is nil.
func swapAction(s syscall.Signal, next *action) (old action) {
	setSize := uintptr(8)
	if strings.HasPrefix(runtime.GOARCH, "mips") {
		setSize = 16
	}
	// It fails only for a bad signal or address.
	_, _, _ = unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(s), uintptr(unsafe.Pointer(next)), uintptr(unsafe.Pointer(&old)), setSize, 0, 0)
	return old
}

// suffer takes the default action of a signal, and returns if the process goes on.
func suffer(s syscall.Signal) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	caught := swapAction(s, new(action))
	_ = unix.Tgkill(unix.Getpid(), unix.Gettid(), s) // a process may always signal itself
	swapAction(s, &caught)
}

// restoreDefaults makes the signals take their default actions again, unless they are ignored.
func restoreDefaults(signals []os.Signal) {
	for _, s := range signals {
		if !ignored(s.(syscall.Signal)) {
			swapAction(s.(syscall.Signal), new(action))
		}
	}
}

func foregroundGroup(tty int) (int, error) {
	group, err := unix.IoctlGetUint32(tty, unix.TIOCGPGRP)
	return int(group), err
}

// ignored also knows of the stop signals, which package os/signal does not.
func ignored(s syscall.Signal) bool { return swapAction(s, nil).ignores() }

// otherFatalSignals are those that only Linux has, or that end a process only there.
func otherFatalSignals() []syscall.Signal {
	const firstRealTime, lastRealTime = 35, 64 // the C library keeps the three before
	fatal := []syscall.Signal{unix.SIGIO, unix.SIGPWR}
	for s := syscall.Signal(firstRealTime); s <= lastRealTime; s++ {
		fatal = append(fatal, s)
	}
	return fatal
}
