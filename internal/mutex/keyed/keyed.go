// Package keyed has a Mutex for each key that is in use. It implements lha.Keyed.
//
// Keys are spread over 64 shards, and calls on one shard briefly exclude each other while they
// find their key. A key's entry counts its users, and is removed when the last has left.
package keyed

import (
	"context"
	"fmt"
	"hash/maphash"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/mutex"
	"github.com/fairlock/fairlock/internal/mutex/holds"
	"github.com/fairlock/fairlock/internal/mutex/stress"
	"github.com/fairlock/fairlock/safemem"
)

// Keyed spreads its keys over shards, so that calls on different keys seldom meet.
type Keyed[K comparable] struct {
	shards atomic.Pointer[[]shard[K]] // made at first use
}

const numShards = 64 // so that a set of them is one word

var seed = maphash.MakeSeed()

// Init puts an unused Keyed on mem, with so many shards: a power of two up to numShards.
func (m *Keyed[K]) Init(mem *safemem.Memory, count int) {
	shards := make([]shard[K], count)
	for i := range shards {
		shards[i].keys = holds.NewKeySet()
		shards[i].mem = mem
		shards[i].guard.Init(mem)
	}
	m.shards.CompareAndSwap(nil, &shards)
}

func (m *Keyed[K]) all() []shard[K] {
	if m.shards.Load() == nil {
		m.Init(nil, numShards)
	}
	return *m.shards.Load()
}

func indexOf[K comparable](shards []shard[K], hash uint64) uint64 {
	return hash & uint64(len(shards)-1)
}

// hash panics if key could not be found again.
func hash[K comparable](d *mutex.Driver, key K) uint64 {
	if cause := unfit(key); cause != "" {
		d.Misuse(cause)
	}
	return hashOf(key)
}

func unfit[K comparable](key K) (cause string) {
	compared := false
	defer func() {
		if !compared {
			cause = fmt.Sprintf("unhashable key: %v", recover())
		}
	}()
	if same := key; same != key {
		cause = "key is not equal to itself, as a NaN is not"
	}
	compared = true
	return cause
}

// lockShard returns key's shard with its guard held. If the key is bad, it panics before it
// takes the guard.
func (m *Keyed[K]) lockShard(d *mutex.Driver, key K) (*shard[K], uint64) {
	h := hash(d, key)
	shards := m.all()
	s := &shards[indexOf(shards, h)]
	s.guard.Lock()
	return s, h
}

// enter makes the caller a user of key's entry, and takes its Mutex if that is idle.
func (m *Keyed[K]) enter(d *mutex.Driver, key K, shared bool) (e *entry[K], taken bool) {
	s, h := m.lockShard(d, key)
	e = s.use(d, key, h)
	taken = !shared && e.swap(mutex.Idle, mutex.Held)
	s.guard.Unlock()
	if taken {
		e.mutex.FollowReaders() // one may have unlocked, and not yet taken the guard to leave
	}
	return e, taken
}

// Lock blocks until the caller holds key, for reading if shared is true.
func (m *Keyed[K]) Lock(d *mutex.Driver, key K, shared bool) {
	e, taken := m.enter(d, key, shared)
	switch {
	case taken:
	case shared:
		e.mutex.RLock(d)
	default:
		e.mutex.Acquire(d, nil)
	}
}

// TryLock takes key if that needs no wait, and reports whether it did.
func (m *Keyed[K]) TryLock(d *mutex.Driver, key K, shared bool) bool {
	e, taken := m.enter(d, key, shared)
	if taken || e.mutex.TryLock(d, shared) {
		return true
	}
	e.Leave()
	return false
}

// LockContext is like Lock, but gives up when ctx ends.
func (m *Keyed[K]) LockContext(ctx context.Context, d *mutex.Driver, key K, shared bool) error {
	if err := d.CheckContext(ctx, shared); err != nil {
		return err
	}
	e, taken := m.enter(d, key, shared)
	if taken {
		return nil
	}
	defer func() { // also if a method of ctx panics
		if !taken {
			e.Leave()
		}
	}()
	err := e.mutex.LockContext(ctx, d, shared)
	taken = err == nil
	return err
}

// Do runs f with key held for writing, unless ctx ends first.
func (m *Keyed[K]) Do(ctx context.Context, d *mutex.Driver, key K, f func()) error {
	if err := d.CheckDo(ctx, f); err != nil {
		return err
	}
	s, h := m.lockShard(d, key)
	e := s.use(d, key, h)
	e.doers++
	s.guard.Unlock()
	defer func() {
		s.guard.Lock()
		e.doers--
		s.drop(e)
		s.guard.Unlock()
	}()
	return e.mutex.Do(ctx, d, f)
}

// Unlock ends one hold of key, and panics if there is none of that kind.
func (m *Keyed[K]) Unlock(d *mutex.Driver, key K, shared bool) {
	s, h := m.lockShard(d, key)
	e := *s.find(key, h)
	var ok, readers bool
	switch {
	case e == nil:
	case e.users == e.doers: // any hold is that of a Do, which only Do may end
	case !shared && e.swap(mutex.Held, mutex.Idle):
		ok = true
	case e.users == 1 && !stress.Enabled: // nobody waits, and Release does not yield
		ok, readers = e.mutex.Release(d, shared)
	default: // other keys must not wait for a hand-off
		e.users++
		s.guard.Unlock()
		ok, readers = e.mutex.Release(d, shared)
		s.guard.Lock()
		s.drop(e)
	}
	if ok {
		s.drop(e)
	}
	s.guard.Unlock()

	switch {
	case ok:
	case shared:
		d.Misuse(fmt.Sprintf("RUnlock of key %v, which is not locked for reading", key))
	case readers:
		d.Misuse(fmt.Sprintf("Unlock of key %v, which is locked for reading", key))
	default:
		d.Misuse(fmt.Sprintf("unlock of unlocked key %v", key))
	}
}

// Waiters returns the number of calls that are queued for key. It holds the shard's guard,
// so that it never counts a place that a failing TryReserve is about to give back.
func (m *Keyed[K]) Waiters(d *mutex.Driver, key K) int {
	s, h := m.lockShard(d, key)
	defer s.guard.Unlock()
	e := *s.find(key, h)
	if e == nil {
		return 0
	}
	return e.mutex.Waiters(d)
}
