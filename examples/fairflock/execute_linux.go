package main

import (
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/lha/lockfile"
)

var forwarded = []syscall.Signal{
	unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGABRT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM, unix.SIGWINCH, unix.SIGCONT,
}

// execute runs a command, and returns its status as a shell would give it.
func execute(mu *lockfile.Mutex, command []string) (status int, killed bool, err error) {
	// The command inherits a descriptor, so the lock stays held if we are killed.
	// ExtraFiles would put that over one that we have inherited, such as make's.
	keep, err := mu.File()
	if err != nil {
		return 0, false, err
	}
	defer func() { _ = keep.Close() }() // nothing was written
	if _, err := unix.FcntlInt(keep.Fd(), unix.F_SETFD, 0); err != nil {
		return 0, false, os.NewSyscallError("fcntl", err)
	}

	signals := make(chan os.Signal, len(forwarded))
	for _, s := range forwarded {
		if !signal.Ignored(s) { // under nohup, the command must ignore it too
			signal.Notify(signals, s)
		}
	}
	cmd, err := start(command)
	if err != nil {
		return 0, false, err
	}
	go func() {
		for s := range signals {
			_ = cmd.Process.Signal(s) // it may just have ended
		}
	}()
	if err := cmd.Wait(); cmd.ProcessState == nil {
		return 0, false, err
	}
	end := cmd.ProcessState.Sys().(syscall.WaitStatus)
	if end.Signaled() {
		return 128 + int(end.Signal()), true, nil
	}
	return end.ExitStatus(), false, nil
}

// start finds a program as execvp does: anywhere on the PATH, and as a shell script
// if it is nothing else.
func start(command []string) (*exec.Cmd, error) {
	cmd := exec.Command(command[0], command[1:]...)
	if errors.Is(cmd.Err, exec.ErrDot) {
		cmd.Err = nil
	}
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	err := cmd.Start()
	if errors.Is(err, unix.ENOEXEC) && command[0] != "/bin/sh" {
		return start(append([]string{"/bin/sh", cmd.Path}, command[1:]...))
	}
	return cmd, err
}
