package main

import (
	"context"
	"os"
	"os/signal"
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

// dieOfInterrupt tells a shell that Ctrl-C was not handled, which no exit status does.
func dieOfInterrupt() { suffer(unix.SIGINT) }

// inForeground reports whether a terminal's keys reach this process.
func inForeground() bool {
	tty, err := unix.Open("/dev/tty", unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer func() { _ = unix.Close(tty) }() // nothing was written
	group, err := unix.IoctlGetUint32(tty, unix.TIOCGPGRP)
	return err == nil && int(group) == unix.Getpgrp()
}

// stops catches the signals by which a terminal stops a process.
type stops struct {
	caught  []syscall.Signal
	signals chan os.Signal
}

func catchStops() stops {
	s := stops{signals: make(chan os.Signal, 1)}
	for _, stop := range []syscall.Signal{unix.SIGTSTP, unix.SIGTTIN} {
		if !swapAction(stop, nil).ignores() {
			s.caught = append(s.caught, stop)
			signal.Notify(s.signals, stop)
		}
	}
	return s
}

// watch returns a context that a stop cancels. finish ends the watch, and returns the way to
// obey the stop, if one came.
func (s stops) watch() (ctx context.Context, finish func() (stop func())) {
	ctx, cancel := context.WithCancel(context.Background())
	result := make(chan func())
	go func() {
		var stop func()
		select {
		case got := <-s.signals:
			stop = func() { suffer(got.(syscall.Signal)) }
			cancel()
		case <-ctx.Done():
		}
		result <- stop
	}()
	return ctx, func() func() {
		cancel()
		return <-result
	}
}

// end brings back the default, so that fairflock stops together with its command.
func (s stops) end() {
	signal.Stop(s.signals)
	for _, stop := range s.caught {
		swapAction(stop, new(action))
	}
	select {
	case got := <-s.signals:
		suffer(got.(syscall.Signal))
	default:
	}
}
