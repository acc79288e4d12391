//go:build linux && !fairlocknofutex

package osfile

import (
	"math"
	"runtime"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// CanWake tells whether Wake ends a Sleep. If it does not, sleepers must poll.
const CanWake = true

// The futex operations, without FUTEX_PRIVATE_FLAG, since they cross processes.
const futexWait, futexWake = 0, 1

// state lets Interrupt find the sleeper. Sleep sets asleepOn and then reads interrupted, and
// Interrupt does the reverse, so at least one of them sees the other.
type state struct {
	asleepOn    atomic.Uintptr // the word's address, or 0
	thread      atomic.Int32   // that of the last sleeper
	interrupted atomic.Bool

	watch *watch
}

// Sleep waits on a futex. Its caller looks at everything again, so no result matters: not
// a signal, a word that has changed, nor a page that is gone.
func (f *File) Sleep(word *uint32, value uint32, d time.Duration) {
	address := uintptr(unsafe.Pointer(word)) // a mapping never moves
	timeout := unix.NsecToTimespec(int64(d))
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	f.state.thread.Store(int32(unix.Gettid()))
	f.state.asleepOn.Store(address)
	if !f.state.interrupted.Load() {
		_, _, _ = unix.Syscall6(unix.SYS_FUTEX, address, futexWait, uintptr(value), uintptr(unsafe.Pointer(&timeout)), 0, 0)
	}
	f.state.asleepOn.Store(0)
	f.state.interrupted.Store(false)
}

// Wake wakes all who wait on a futex.
func (f *File) Wake(word *uint32, _ uint32) { wake(uintptr(unsafe.Pointer(word))) }

// wake reports false if the word's page is gone, because the file has been cut.
func wake(address uintptr) bool {
	_, _, errno := unix.RawSyscall(unix.SYS_FUTEX, address, futexWake, math.MaxInt32)
	return errno == 0
}

// Interrupt wakes the sleeper until that has left Sleep. One wake-up could come just before
// it enters the kernel, and be lost.
func (f *File) Interrupt() {
	f.state.interrupted.Store(true)
	for f.state.interrupted.Load() {
		address := f.state.asleepOn.Load()
		if address == 0 {
			return
		}
		if !wake(address) {
			nudge(f.state.thread.Load())
		}
		pause(20)
	}
}
