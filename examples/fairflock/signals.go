//go:build linux || darwin

package main

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"
)

// fatal are the signals that end a process which does not catch them. Go's runtime would
// ignore most of them, and answer others with a dump of its stacks.
var fatal = append(otherFatalSignals(),
	unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGABRT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM, unix.SIGVTALRM,
	unix.SIGXCPU, unix.SIGXFSZ, unix.SIGPIPE, unix.SIGSYS, unix.SIGTRAP, unix.SIGILL, unix.SIGFPE, unix.SIGBUS, unix.SIGSEGV)

// stops are the signals by which a terminal stops a process.
var stops = []syscall.Signal{unix.SIGTSTP, unix.SIGTTIN}

func isStop(s syscall.Signal) bool { return slices.Contains(stops, s) }

// signals catches signals from the start of the wait to the end of the command, so that
// none is lost in between.
type signals struct {
	fatal, stops chan os.Signal
	caughtStops  []os.Signal
}

func catchSignals() signals {
	s := signals{fatal: make(chan os.Signal, len(fatal)), stops: make(chan os.Signal, 1)}
	catch(s.fatal, fatal...)
	s.caughtStops = catch(s.stops, stops...)
	restoreDefaults([]os.Signal{unix.SIGPROF}) // the runtime never passes this one on
	return s
}

// catch leaves out the signals that are ignored: under nohup, the command must ignore SIGHUP too.
func catch(to chan<- os.Signal, wanted ...syscall.Signal) (caught []os.Signal) {
	for _, s := range wanted {
		if !ignored(s) {
			signal.Notify(to, s)
			caught = append(caught, s)
		}
	}
	return caught
}

// watch returns a context that a signal cancels. finish ends the watch, and returns the
// signal, or 0 if none came.
func (s signals) watch() (ctx context.Context, finish func() syscall.Signal) {
	ctx, cancel := context.WithCancel(context.Background())
	result := make(chan os.Signal)
	go func() {
		var got os.Signal
		select {
		case got = <-s.fatal:
		case got = <-s.stops:
		case <-ctx.Done():
		}
		cancel()
		result <- got
	}()
	return ctx, func() syscall.Signal {
		cancel()
		got, _ := (<-result).(syscall.Signal)
		return got
	}
}

// beginCommand lets stops take their course again, so that fairflock stops together with
// its command. It returns the signals to pass on to that.
func (s signals) beginCommand() chan os.Signal {
	signal.Stop(s.stops)
	restoreDefaults(s.caughtStops)
	select {
	case got := <-s.stops:
		suffer(got.(syscall.Signal))
	default:
	}
	catch(s.fatal, unix.SIGWINCH, unix.SIGCONT)
	return s.fatal
}

// inForeground reports whether a terminal's keys reach this process.
func inForeground() bool {
	tty, err := unix.Open("/dev/tty", unix.O_RDONLY|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer func() { _ = unix.Close(tty) }() // nothing was written
	group, err := foregroundGroup(tty)
	return err == nil && group == unix.Getpgrp()
}
