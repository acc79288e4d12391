//go:build linux && !fairlocknofutex

package osfile

import (
	"errors"
	"os"
	"os/signal"
	"runtime"
	"sync/atomic"

	"golang.org/x/sys/unix"
)

// watch is a thread that waits in the kernel for a byte's lock, only to learn when its
// owner lets go or dies. It asks through an opening of the file of its own, so the lock that
// it gets for a moment is never confused with the File's.
type watch struct {
	request unix.Flock_t
	thread  atomic.Int32 // 0 until it has one
	ended   atomic.Bool
}

// Watch starts a watch on a byte, unless one is running. It fails if the file cannot be
// opened again, or the watch could not be stopped.
func (f *File) Watch(at int64) bool {
	if w := f.state.watch; w != nil && w.request.Start == at && !w.ended.Load() {
		return true
	}
	f.Unwatch()
	if signal.Ignored(unix.SIGURG) {
		return false
	}
	own, err := f.reopen(os.O_RDWR)
	if err != nil {
		return false
	}
	w := &watch{request: unix.Flock_t{Type: unix.F_WRLCK, Start: at, Len: 1}}
	f.state.watch = w
	go func() {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		w.thread.Store(int32(unix.Gettid()))
		err := retry("fcntl", func() error { return unix.FcntlFlock(own.fd, unix.F_OFD_SETLKW, &w.request) })
		_ = errors.Join(own.Unlock(0, 0), own.Close()) // nothing more can be done
		if err != nil {
			pause(40_000) // or a kernel that refuses every watch would keep the sleeper busy
		}
		w.ended.Store(true)
		f.Interrupt()
	}()
	return true
}

// Unwatch ends the watch. The kernel's wait cannot be cancelled, but a signal makes it start
// again and read its request anew. By then that is a request to unlock, which never waits.
func (f *File) Unwatch() {
	w := f.state.watch
	if w == nil {
		return
	}
	f.state.watch = nil
	w.request.Type = unix.F_UNLCK
	const patience = 10_000 // only if the program has begun to ignore the signal does this run out
	for try := 0; try < patience && !w.ended.Load(); try++ {
		nudge(w.thread.Load())
		pause(20)
	}
}

// nudge interrupts a thread's system call, by the signal that Go's runtime itself sends
// to preempt a goroutine. It does no harm if the thread has gone on to other work.
func nudge(thread int32) {
	if thread != 0 {
		_ = unix.Tgkill(unix.Getpid(), int(thread), unix.SIGURG) // it may have ended
	}
}

// pause does not use time.Sleep, whose clock may be that of a synctest bubble.
func pause(microseconds int64) {
	length := unix.NsecToTimespec(1000 * microseconds)
	_ = unix.Nanosleep(&length, nil) // a signal may end it early
}
