package explore_test

import (
	"math/bits"
	"sync"

	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// The locks here are written as a user would write them: plain loops, with
// their state in local variables and closures.

type newLock = func(mem *safemem.Memory, threads int) explore.Lock

type lockFunc func(p int) sync.Locker

func (f lockFunc) Locker(p int) sync.Locker { return f(p) }

type closures struct{ lock, unlock func() }

func (c closures) Lock()   { c.lock() }
func (c closures) Unlock() { c.unlock() }

func lockOf(lock, unlock func(p int)) explore.Lock {
	return lockFunc(func(p int) sync.Locker { return closures{func() { lock(p) }, func() { unlock(p) }} })
}

func peterson(mem *safemem.Memory, _ int) explore.Lock {
	wants, yielder := mem.Bits(safemem.Safe, "wants", 2), mem.Number(safemem.Atomic, "yielder", 1)
	return lockOf(func(p int) {
		wants.Store(p, true)
		yielder.Store(p)
		mem.Fence()
		mem.EndDoorway()
		for wants.Load(1-p) && yielder.Load() == p {
			continue
		}
	}, func(p int) { wants.Store(p, false) })
}

// filter is Peterson's lock for any number of threads.
func filter(mem *safemem.Memory, n int) explore.Lock {
	levels, yielders := mem.Numbers(safemem.Atomic, "level", n, n), mem.Numbers(safemem.Atomic, "yielder", n, n)
	return lockOf(func(p int) {
		for level := 1; level < n; level++ {
			levels[p].Store(level)
			yielders[level].Store(p)
			mem.EndDoorway()
			for q := range n {
				for q != p && levels[q].Load() >= level && yielders[level].Load() == p {
					continue
				}
			}
		}
	}, func(p int) { levels[p].Store(0) })
}

// queue is the lock of package queuemx, in one loop with local variables.
func queue(mem *safemem.Memory, n int) explore.Lock {
	active, last := mem.Bits(safemem.Safe, "act", n), mem.Numbers(safemem.Atomic, "turn", n, n-1)
	return lockOf(func(p int) {
		active.Store(p, true)
		others := uint64(1<<n-1) &^ (1 << p)
		for level, rivals, queued := n-1, []uint64{others}, false; level > 0; {
			active.Retain(rivals)
			if count := bits.OnesCount64(rivals[0]); count < level {
				level, queued = count, false
			} else if !queued {
				last[level].Store(p)
				rivals[0], queued = others, true
			} else if last[level].Load() != p {
				level, queued = level-1, false
			}
		}
	}, func(p int) { active.Store(p, false) })
}

// testAndSet excludes, but can starve a thread.
func testAndSet(mem *safemem.Memory, _ int) explore.Lock {
	held := mem.Word("held")
	return lockOf(func(int) {
		mem.Await(func() bool { return held.CompareAndSwap(0, 1) })
	}, func(int) { held.Swap(0) })
}

// stubborn deadlocks if both threads raise their flags.
func stubborn(mem *safemem.Memory, _ int) explore.Lock {
	wants := mem.Bits(safemem.Safe, "wants", 2)
	return lockOf(func(p int) {
		wants.Store(p, true)
		mem.Await(func() bool { return !wants.Load(1 - p) })
	}, func(p int) { wants.Store(p, false) })
}

// courteous can back off in step with its rival for ever.
func courteous(mem *safemem.Memory, _ int) explore.Lock {
	wants := mem.Bits(safemem.Safe, "wants", 2)
	return lockOf(func(p int) {
		for wants.Store(p, true); wants.Load(1 - p); wants.Store(p, true) {
			wants.Store(p, false)
		}
	}, func(p int) { wants.Store(p, false) })
}

// impatient enters anyway once it has waited for some turns.
func impatient(turns int) newLock {
	return func(mem *safemem.Memory, _ int) explore.Lock {
		held := mem.Word("held")
		return lockOf(func(int) {
			for i := 0; i < turns && !held.CompareAndSwap(0, 1); i++ {
				continue
			}
		}, func(int) { held.Swap(0) })
	}
}

// forgetful does not lock in a thread's third passage. It counts in a closure.
func forgetful(mem *safemem.Memory, n int) explore.Lock {
	held, passages := mem.Word("held"), make([]int, n)
	return lockOf(func(p int) {
		passages[p] = min(passages[p]+1, 4)
		for passages[p] != 3 && !held.CompareAndSwap(0, 1) {
			continue
		}
	}, func(int) { held.Swap(0) })
}

// spiteful frees the lock as it enters if it has had to wait twice. That shows
// only after its loop.
func spiteful(mem *safemem.Memory, _ int) explore.Lock {
	held := mem.Word("held")
	return lockOf(func(int) {
		waits := 0
		for !held.CompareAndSwap(0, 1) {
			waits++
		}
		if waits >= 2 {
			held.Swap(0)
		}
	}, func(int) { held.Swap(0) })
}

// ticket draws its tickets from an ordinary variable, under a guard.
func ticket(mem *safemem.Memory, _ int) explore.Lock {
	guard, serving, next := mem.Word("guard"), mem.Word("serving"), uint64(0)
	return lockOf(func(int) {
		mem.Await(func() bool { return guard.CompareAndSwap(0, 1) })
		mine := next
		next = (next + 1) % 4
		guard.Swap(0)
		mem.EndDoorway()
		mem.Await(func() bool { return serving.Load() == mine })
	}, func(int) { serving.Update(func(n uint64) uint64 { return (n + 1) % 4 }) })
}
