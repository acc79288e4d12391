package mutex

import (
	"context"
	"fmt"
	"maps"
	"sync"
)

// Keyed is the core of lha.Keyed.
type Keyed[K comparable] struct {
	// guard protects the rest. It is held only for a look at the map.
	guard sync.Mutex

	// keys has those that are in use. A key that is held, and that no second call
	// has asked for, maps to nil.
	keys map[K]*contended
	peak int // the most keys that this map has had
}

// contended is a key's Mutex.
type contended struct {
	Mutex
	users int // calls that hold it or may wait for it
}

// Maps do not shrink, so one that has had more than smallMap keys is rebuilt once
// it is down to a quarter of them.
const smallMap = 128

// lock takes the guard. It checks key first, so that no panic finds the guard held.
func (m *Keyed[K]) lock(k *Kind, key K) {
	if cause := unfit(key); cause != "" {
		k.misuse(cause)
	}
	m.guard.Lock()
}

func unfit[K comparable](key K) (cause string) {
	defer func() {
		if err := recover(); err != nil {
			cause = fmt.Sprintf("unhashable key: %v", err)
		}
	}()
	if same := key; same != key {
		return "key is not equal to itself, as a NaN is not"
	}
	return ""
}

func (m *Keyed[K]) insert(key K) {
	if m.keys == nil {
		m.keys = map[K]*contended{}
	}
	m.keys[key] = nil
	m.peak = max(m.peak, len(m.keys))
}

func (m *Keyed[K]) remove(key K) {
	if delete(m.keys, key); m.peak > smallMap && len(m.keys) <= m.peak/4 {
		smaller := make(map[K]*contended, len(m.keys))
		maps.Copy(smaller, m.keys)
		m.keys, m.peak = smaller, len(smaller)
	}
}

// enter locks a key that is not in use, and returns nil. Otherwise it makes the
// caller a user of the key's Mutex.
func (m *Keyed[K]) enter(k *Kind, key K) *contended {
	m.lock(k, key)
	defer m.guard.Unlock()
	c, inUse := m.keys[key]
	if !inUse {
		m.insert(key)
		return nil
	}
	if c == nil {
		c = &contended{Mutex: Mutex{State: Held}, users: 1}
		m.keys[key] = c
	}
	c.users++
	return c
}

func (m *Keyed[K]) leave(key K, c *contended) {
	m.guard.Lock()
	if c.users--; c.users == 0 {
		m.remove(key)
	}
	m.guard.Unlock()
}

// Lock is lha.Keyed's.
func (m *Keyed[K]) Lock(k *Kind, key K) {
	if c := m.enter(k, key); c != nil {
		c.Acquire(k, nil)
	}
}

// LockContext is lha.Keyed's.
func (m *Keyed[K]) LockContext(ctx context.Context, k *Kind, key K) error {
	if ctx == nil {
		k.misuse("LockContext with nil context")
	}
	err := ctx.Err()
	if err != nil {
		return err
	}
	if c := m.enter(k, key); c != nil {
		if err = c.LockContext(ctx, k); err != nil {
			m.leave(key, c)
		}
	}
	return err
}

// TryLock is lha.Keyed's.
func (m *Keyed[K]) TryLock(k *Kind, key K) bool {
	m.lock(k, key)
	defer m.guard.Unlock()
	c, inUse := m.keys[key]
	switch {
	case !inUse:
		m.insert(key)
	case c != nil && c.TryLock():
		c.users++
	default:
		return false
	}
	return true
}

// Unlock is lha.Keyed's.
func (m *Keyed[K]) Unlock(k *Kind, key K) {
	m.lock(k, key)
	c, inUse := m.keys[key]
	if inUse && c == nil {
		m.remove(key)
	}
	switch m.guard.Unlock(); {
	case !inUse:
		k.misuse(fmt.Sprintf("unlock of unlocked key %v", key))
	case c != nil:
		c.Unlock(k)
		m.leave(key, c)
	}
}

// Waiters is lha.Keyed's.
func (m *Keyed[K]) Waiters(k *Kind, key K) int {
	m.lock(k, key)
	c := m.keys[key]
	if m.guard.Unlock(); c == nil {
		return 0
	}
	return c.Waiters()
}
