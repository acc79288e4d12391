//go:build linux || darwin

package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/fairlock/fairlock/lha/lockfile"
)

// ending is how a command has ended.
type ending struct {
	status      int  // as a shell would give it
	killed      bool // by a signal other than SIGPIPE, which is the ordinary end of a pipeline's first part
	survived    bool // it or fairflock was told to end, and some process that inherited the lock lives on
	interrupted bool // by Ctrl-C, which must stop a shell's loop too
}

// runLocked runs the command under the lock, and returns the status to exit with.
func runLocked(o options) int {
	signals := catchSignals()
	mu, status := acquire(o, signals)
	if mu == nil {
		return status
	}
	if mu.Abandoned() {
		fmt.Fprintf(os.Stderr, "fairflock: warning: %s was abandoned: its last holder did not finish\n", o.file)
	}
	o.tell("executing " + printable(o.command[0]))
	end, err := execute(mu, o, signals)
	if err != nil {
		end.status = complain(exitCannotRun, err)
	}
	// A command that was killed did not finish, and one that never ran repaired nothing.
	if !end.killed && !end.survived && (err == nil || !mu.Abandoned()) {
		mu.Unlock()
	}
	if !end.survived { // or exiting leaves the lock to the survivors
		_ = mu.Close() // exiting does the same, more slowly for the waiters
	}
	if end.interrupted {
		suffer(unix.SIGINT) // no exit status tells a shell that Ctrl-C was not handled
	}
	return end.status
}

func execute(mu *lockfile.Mutex, o options, signals signals) (end ending, err error) {
	var heirs inheritance
	if !o.close {
		if err := heirs.offer(mu); err != nil {
			return end, err
		}
	}
	toPassOn := signals.beginCommand()
	process, err := start(o.command)
	heirs.started()
	if err != nil {
		return end, err
	}
	state, got, err := supervise(process, toPassOn)
	if err != nil {
		return end, err
	}

	status := state.Sys().(syscall.WaitStatus)
	end.status = status.ExitStatus()
	if status.Signaled() {
		end.status = 128 + int(status.Signal())
		end.killed = status.Signal() != unix.SIGPIPE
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
			if s != unix.SIGPIPE { // which comes of fairflock's own writes
				_ = process.Signal(s) // it may just have ended
			}
		case <-ended:
			catch(make(chan os.Signal, 1), fatal...) // so that none cuts the unlocking short
			signal.Stop(signals)                     // which waits for those on their way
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

// duplicateHigh returns a descriptor that a command inherits. If the limit on descriptors allows,
// its number is past those that scripts use, and that a caller such as make passes down.
func duplicateHigh(file *os.File) (fd int, err error) {
	for _, lowest := range []int{100, 10, 3} {
		fd, err = unix.FcntlInt(file.Fd(), unix.F_DUPFD, lowest)
		if err == nil {
			break
		}
	}
	return fd, err
}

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
		fd, err := duplicateHigh(file)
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
