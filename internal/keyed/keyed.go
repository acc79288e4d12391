// Package keyed has a Mutex for each key that is in use. It is the core of lha.Keyed.
package keyed

import (
	"context"
	"fmt"
	"hash/maphash"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/mutex"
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
func hash[K comparable](k *mutex.Kind, key K) uint64 {
	if cause := unfit(key); cause != "" {
		k.Misuse(cause)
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

// lockShard returns key's shard with its guard held. No panic finds the guard held.
func (m *Keyed[K]) lockShard(k *mutex.Kind, key K) (*shard[K], uint64) {
	h := hash(k, key)
	shards := m.all()
	s := &shards[indexOf(shards, h)]
	s.guard.Lock()
	return s, h
}

// enter makes the caller a user of key's entry, and tries its Mutex.
func (m *Keyed[K]) enter(k *mutex.Kind, key K, shared bool) (e *entry[K], taken bool) {
	s, h := m.lockShard(k, key)
	e = s.use(k, key, h)
	taken = !shared && e.swap(mutex.Idle, mutex.Held) || e.mutex.TryLock(k, shared)
	s.guard.Unlock()
	return e, taken
}

// Lock is lha.Keyed's Lock or RLock.
func (m *Keyed[K]) Lock(k *mutex.Kind, key K, shared bool) {
	e, taken := m.enter(k, key, shared)
	switch {
	case taken:
	case shared:
		e.mutex.RLock(k)
	default:
		e.mutex.Acquire(k, nil)
	}
}

// TryLock is lha.Keyed's TryLock or TryRLock.
func (m *Keyed[K]) TryLock(k *mutex.Kind, key K, shared bool) bool {
	e, taken := m.enter(k, key, shared)
	if !taken {
		e.Leave()
	}
	return taken
}

// LockContext is lha.Keyed's LockContext or RLockContext.
func (m *Keyed[K]) LockContext(ctx context.Context, k *mutex.Kind, key K, shared bool) error {
	if err := k.CheckContext(ctx, shared); err != nil {
		return err
	}
	e, taken := m.enter(k, key, shared)
	if taken {
		return nil
	}
	err := e.mutex.LockContext(ctx, k, shared)
	if err != nil {
		e.Leave()
	}
	return err
}

// Unlock is lha.Keyed's Unlock or RUnlock.
func (m *Keyed[K]) Unlock(k *mutex.Kind, key K, shared bool) {
	s, h := m.lockShard(k, key)
	e := *s.find(key, h)
	var ok, readers bool
	switch {
	case e == nil:
	case !shared && e.swap(mutex.Held, mutex.Idle):
		ok = true
	case e.users == 1: // nobody waits
		ok, readers = e.mutex.Release(k, shared)
	default: // other keys must not wait for a hand-off
		e.users++
		s.guard.Unlock()
		ok, readers = e.mutex.Release(k, shared)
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
		k.Misuse(fmt.Sprintf("RUnlock of key %v, which is not locked for reading", key))
	case readers:
		k.Misuse(fmt.Sprintf("Unlock of key %v, which is locked for reading", key))
	default:
		k.Misuse(fmt.Sprintf("unlock of unlocked key %v", key))
	}
}

// Waiters is lha.Keyed's.
func (m *Keyed[K]) Waiters(k *mutex.Kind, key K) int {
	s, h := m.lockShard(k, key)
	e := s.use(k, key, h)
	s.guard.Unlock()
	defer e.Leave()
	return e.mutex.Waiters(k)
}
