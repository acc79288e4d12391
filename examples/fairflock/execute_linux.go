package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/lha/lockfile"
)

// These are passed on to the command. The first would end a process that did not catch them.
var (
	fatal    = []os.Signal{unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGABRT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM}
	harmless = []os.Signal{unix.SIGWINCH, unix.SIGCONT}
)

func execute(mu *lockfile.Mutex, o options) (end ending, err error) {
	var heirs inheritance
	if !o.close {
		if err := heirs.offer(mu); err != nil {
			return end, err
		}
	}
	signals := make(chan os.Signal, len(fatal)+len(harmless))
	for _, s := range slices.Concat(fatal, harmless) {
		if !signal.Ignored(s) { // under nohup, the command must ignore it too
			signal.Notify(signals, s)
		}
	}
	process, err := start(o.command)
	heirs.started()
	if err != nil {
		return end, err
	}
	state, got, err := supervise(process, signals)
	if err != nil {
		return end, err
	}

	status := state.Sys().(syscall.WaitStatus)
	end.status, end.killed = status.ExitStatus(), status.Signaled()
	if end.killed {
		end.status = 128 + int(status.Signal())
	}
	toldToEnd := got[unix.SIGHUP] || got[unix.SIGINT] || got[unix.SIGQUIT] || got[unix.SIGABRT] || got[unix.SIGTERM]
	end.survived = (end.killed || toldToEnd) && heirs.alive()
	end.interrupted = inForeground() && (got[unix.SIGINT] || status.Signal() == unix.SIGINT) || got[unix.SIGINT] && status.Signal() == unix.SIGINT
	return end, nil
}

// supervise passes signals on until the process ends, and returns those that came.
func supervise(process *os.Process, signals chan os.Signal) (state *os.ProcessState, got map[os.Signal]bool, err error) {
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		state, err = process.Wait()
	}()
	got = map[os.Signal]bool{}
	for {
		select {
		case s := <-signals:
			got[s] = true
			_ = process.Signal(s) // it may just have ended
		case <-ended:
			signal.Notify(make(chan os.Signal, 1), fatal...) // so that none cuts the unlocking short
			signal.Stop(signals)                             // which waits for those on their way
			for len(signals) > 0 {
				got[<-signals] = true
			}
			return state, got, err
		}
	}
}

// inheritance is two read-only descriptors for the command. One keeps the lock held if
// fairflock ends first. The other is the end of a pipe, and shows whether any process has them.
type inheritance struct {
	offered []int
	probe   *os.File // the pipe's other end
}

// heirsFrom is past the numbers that scripts use, and that a caller such as make passes down.
const heirsFrom = 100

func (h *inheritance) offer(mu *lockfile.Mutex) error {
	keeper, err := mu.File()
	if err != nil {
		return err
	}
	mark, probe, err := os.Pipe()
	if err != nil {
		return err
	}
	h.probe = probe
	for _, file := range []*os.File{keeper, mark} {
		fd, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD, heirsFrom)
		if errors.Is(err, unix.EINVAL) { // the limit on descriptors is lower
			fd, err = unix.FcntlInt(file.Fd(), unix.F_DUPFD, 0)
		}
		if err := errors.Join(os.NewSyscallError("fcntl", err), file.Close()); err != nil {
			return err
		}
		h.offered = append(h.offered, fd)
	}
	return nil
}

func (h *inheritance) started() {
	for _, fd := range h.offered {
		_ = unix.Close(fd) // nothing was written
	}
}

func (h *inheritance) alive() bool {
	if h.probe == nil {
		return false
	}
	_, err := h.probe.Write([]byte{0})
	return !errors.Is(err, unix.EPIPE)
}

// start finds a program as execvp does.
func start(command []string) (*os.Process, error) {
	name := command[0]
	if strings.Contains(name, "/") {
		return startAt(name, command)
	}
	path, ok := os.LookupEnv("PATH")
	if !ok {
		path = "/bin:/usr/bin"
	}
	failure := fmt.Errorf("%q: %w", name, exec.ErrNotFound)
	for _, dir := range strings.Split(path, ":") {
		if dir == "" {
			dir = "."
		}
		if _, err := os.Stat(dir + "/" + name); err != nil || name == "" {
			continue
		}
		process, err := startAt(dir+"/"+name, command)
		if !errors.Is(err, unix.EACCES) && !errors.Is(err, unix.ENOENT) {
			return process, err
		}
		failure = err
	}
	return nil, failure
}

// startAt takes a file that is nothing else for a shell script.
func startAt(file string, command []string) (*os.Process, error) {
	attr := &os.ProcAttr{Files: []*os.File{os.Stdin, os.Stdout, os.Stderr}}
	process, err := os.StartProcess(file, command, attr)
	if errors.Is(err, unix.ENOEXEC) {
		return os.StartProcess("/bin/sh", append([]string{"/bin/sh", file}, command[1:]...), attr)
	}
	return process, err
}
