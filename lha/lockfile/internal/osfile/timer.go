//go:build darwin || (linux && fairlocknofutex)

package osfile

import (
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// macOS has no public futex before version 14.4, so a sleeper there only lets time pass.
// The fairlocknofutex tag chooses that way on Linux too, so that it can be tested.

// CanWake tells whether Wake ends a Sleep. If it does not, sleepers must poll.
const CanWake = false

type state struct {
	mu          sync.Mutex
	interrupted bool
	alarm       chan struct{} // Interrupt closes it; nil unless a Sleep waits for it
}

// Sleep lets d pass.
func (f *File) Sleep(_ *uint32, _ uint32, d time.Duration) {
	if d < time.Millisecond { // Go's timers may round up to that
		timeout := unix.NsecToTimeval(int64(d))
		_, _ = unix.Select(0, nil, nil, nil, &timeout) // a signal may end it early
		return
	}
	s := &f.state
	alarm := make(chan struct{})
	s.mu.Lock()
	interrupted := s.interrupted
	s.alarm = alarm
	s.mu.Unlock()
	if !interrupted {
		timer := time.NewTimer(d)
		select {
		case <-timer.C:
		case <-alarm:
			timer.Stop()
		}
	}
	s.mu.Lock()
	s.interrupted, s.alarm = false, nil
	s.mu.Unlock()
}

// Wake does nothing.
func (f *File) Wake(*uint32, uint32) {}

// Interrupt ends a Sleep of a millisecond or more.
func (f *File) Interrupt() {
	s := &f.state
	s.mu.Lock()
	defer s.mu.Unlock()
	s.interrupted = true
	if s.alarm != nil {
		close(s.alarm)
		s.alarm = nil
	}
}

// Watch fails, so that this way needs nothing that only Linux is known to do.
func (f *File) Watch(int64) bool { return false }

// Unwatch does nothing.
func (f *File) Unwatch() {}
