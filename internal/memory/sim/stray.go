package sim

import "sync/atomic"

var (
	searches int32 // that are running
	onStray  atomic.Pointer[func()]
)

// OnStray has check run at each Stray, in every goroutine, until end is called.
func OnStray(check func()) (end func()) {
	onStray.Store(&check)
	atomic.AddInt32(&searches, 1)
	return func() { atomic.AddInt32(&searches, -1) }
}

// Stray is called before each access to a register that is not on the explorer's memory. While
// a search runs, that lets the explorer catch a lock which uses such a register by mistake.
func Stray() {
	if atomic.LoadInt32(&searches) != 0 {
		stray()
	}
}

//go:noinline
func stray() { (*onStray.Load())() }
