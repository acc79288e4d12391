package locktest

import (
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
)

// This file has the checks that serve a Mutex and a Lock alike. lockerOf gives
// each goroutine its way to the lock.
type lockerOf func(goroutine int) sync.Locker

// CheckExclusion has goroutines pass through a lock, yielding inside it.
func CheckExclusion(t *testing.T, locker lockerOf, goroutines, passages int) {
	t.Helper()
	var inside, overlaps atomic.Int32
	var group Group
	count := 0 // the race detector checks that the lock guards it
	for id := range goroutines {
		group.Go(func() {
			defer func() {
				if overlaps.Load() > 0 {
					_ = recover() // the second holder's Unlock may panic, which would hide the cause
				}
			}()
			for i, l := 0, locker(id); i < passages; i++ {
				l.Lock()
				count++ // before the atomics, which would order it themselves
				if inside.Add(1) > 1 {
					overlaps.Add(1)
				}
				if i%4 == 0 {
					runtime.Gosched()
				}
				inside.Add(-1)
				count++
				l.Unlock()
			}
		})
	}
	group.Wait(t)
	require.Zero(t, overlaps.Load(), "times that two goroutines held the lock")
	require.Equal(t, 2*goroutines*passages, count)
}

// checkOrder stages waiters one by one behind a holder, goroutine 0. placed waits
// until so many have their places. Then all, and the bargers that come after
// them, lock again and again.
func checkOrder(t *testing.T, order fair.Order, locker lockerOf, staged, bargers int, placed func(n int)) {
	t.Helper()
	var log []int
	var group Group
	compete := func(id int) {
		for i, l := 0, locker(id); i < 4; i++ {
			l.Lock()
			log = append(log, id)
			l.Unlock()
		}
	}
	locker(0).Lock()
	for id := 1; id <= staged+bargers; id++ {
		group.Go(func() { compete(id) })
		if id <= staged {
			placed(id)
		}
	}
	locker(0).Unlock()
	compete(0)
	group.Wait(t)

	for waiter := 1; waiter <= staged; waiter++ {
		entries := map[int]int{}
		for _, id := range log[:slices.Index(log, waiter)] {
			entries[id]++
		}
		for id, n := range entries {
			allowed := order.Overtakes
			if id != 0 && id < waiter {
				allowed++ // its first call came earlier
			}
			if order.Entries > 0 {
				allowed = min(allowed, order.Entries)
			}
			require.LessOrEqual(t, n, allowed, "entries of goroutine %d before waiter %d, in %v", id, waiter, log)
		}
	}
}

// checkCond passes a turn round some goroutines, each with a Cond on its locker.
func checkCond(t *testing.T, locker lockerOf) {
	t.Helper()
	const players, turns = 3, 60
	var conds [players]*sync.Cond
	for id := range conds {
		conds[id] = sync.NewCond(locker(id))
	}
	turn := 0
	var group Group
	for id, cond := range conds {
		group.Go(func() {
			cond.L.Lock()
			defer cond.L.Unlock()
			for mine := id; mine < turns; mine += players {
				for turn != mine {
					cond.Wait()
				}
				turn++
				conds[turn%players].Signal()
			}
		})
	}
	group.Wait(t)
	require.Equal(t, turns, turn)
}

// checkAbruptEnds has holders panic and Goexit under a deferred Unlock.
func checkAbruptEnds(t *testing.T, locker lockerOf, placed func(n int)) {
	t.Helper()
	var group Group
	entered := 0
	hold := func(id int, end func()) {
		locker(id).Lock()
		defer locker(id).Unlock()
		entered++
		end()
	}
	locker(0).Lock()
	group.Go(func() { assert.PanicsWithValue(t, "oops", func() { hold(1, func() { panic("oops") }) }) })
	group.Go(func() { hold(2, runtime.Goexit) })
	placed(2)
	group.Go(func() { hold(3, func() {}) })
	placed(3)
	locker(0).Unlock()
	group.Wait(t)
	require.Equal(t, 3, entered)
}
