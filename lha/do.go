package lha

import "context"

// Do runs f with m held, and returns when f has ended. It takes its turn in the same
// order as Lock, LockContext and tickets, and Waiters counts it.
//
// Under contention Do is much faster than Lock for short critical sections, because the lock
// need not wait for each caller to get a core: a goroutine of the library runs the queued
// functions one after another. So f may run on another goroutine. It must not rely on its
// thread, as set by runtime.LockOSThread, or on its profiler labels, and it must not unlock m.
// No goroutine of the program ever runs another's f.
//
// If f panics, m is released and Do panics with the same value. If f calls runtime.Goexit,
// m is released and the goroutine that called Do exits. The traceback may then lack f's
// frames; with the build tag fairlockdebug, f always runs on its caller's goroutine. It also
// does so when Do is called in a testing/synctest bubble.
//
// Goroutines that call Do in a loop may get uneven shares, since they wait for a core outside
// the lock. Use Lock where shares must be even.
//
// In the terms of the Go memory model, the call of Do synchronizes before f starts, and the
// end of f before Do returns. Do allocates nothing, but f escapes to the heap.
func (m *Mutex) Do(f func()) { _ = m.DoContext(context.Background(), f) } // only a context can fail it

// DoContext is like Do, but gives up if ctx is done before f starts, and then returns
// ctx.Err(). It returns nil if and only if f ran. Once f has started, DoContext waits for it to end.
func (m *Mutex) DoContext(ctx context.Context, f func()) error {
	if err := driver.CheckDo(ctx, f); err != nil {
		return err
	}
	return m.core.Do(ctx, driver, f)
}
