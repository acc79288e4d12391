package main

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"golang.org/x/sys/unix"
)

// Without cgo there is no sigaction here, so a signal's default action has to be imitated.

// suffer takes the default action of a signal, and returns if the process goes on.
func suffer(s syscall.Signal) {
	if isStop(s) {
		_ = unix.Kill(unix.Getpid(), unix.SIGSTOP) // a process may always signal itself
		return
	}
	// A new program starts with the default actions. If there is no shell, the caller exits.
	_ = syscall.Exec("/bin/sh", []string{"sh", "-c", fmt.Sprintf("kill -%d $$", s)}, nil)
}

// restoreDefaults makes the signals take their default actions again.
func restoreDefaults(signals []os.Signal) {
	caught := make(chan os.Signal, 1)
	for _, s := range signals {
		signal.Notify(caught, s)
	}
	go func() {
		for s := range caught {
			suffer(s.(syscall.Signal))
		}
	}()
}

func ignored(s syscall.Signal) bool { return signal.Ignored(s) }

func otherFatalSignals() []syscall.Signal { return []syscall.Signal{unix.SIGEMT} }

func foregroundGroup(tty int) (int, error) { return unix.IoctlGetInt(tty, unix.TIOCGPGRP) }

// commandLine returns nothing, since nothing here shows which process owns a slot.
func commandLine(int, string, int) []byte { return nil }
