// Package catalog lists the locks that the example programs compare.
package catalog

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/morris"
	"github.com/fairlock/fairlock/queuemx"
	"github.com/fairlock/fairlock/udding"
)

// Entry is one kind of lock.
type Entry struct {
	Name string
	New  func() sync.Locker

	// FCFS says that it serves waiters strictly in order of arrival.
	FCFS bool
}

// Mutex is the API that fairlock's five Mutex types share.
type Mutex interface {
	sync.Locker
	TryLock() bool
	LockContext(ctx context.Context) error
	Waiters() int
}

// Ours lists fairlock's locks. Each one's New returns a Mutex.
func Ours() []Entry {
	return []Entry{
		{"lha", func() sync.Locker { return new(lha.Mutex) }, true},
		{"bwbakery", func() sync.Locker { return new(bwbakery.Mutex) }, true},
		{"queuemx", func() sync.Locker { return new(queuemx.Mutex) }, false},
		{"udding", func() sync.Locker { return new(udding.Mutex) }, false},
		{"morris", func() sync.Locker { return new(morris.Mutex) }, false},
	}
}

// All lists fairlock's locks, then their peers.
func All() []Entry {
	return append(Ours(),
		Entry{"sync.Mutex", func() sync.Locker { return new(sync.Mutex) }, false},
		Entry{"chan", func() sync.Locker { return make(channel, 1) }, true},
		Entry{"semaphore", func() sync.Locker { return weighted{semaphore.NewWeighted(1)} }, true},
	)
}

// Names returns the entries' names, with commas between.
func Names(entries []Entry) string {
	names := make([]string, len(entries))
	for i, e := range entries {
		names[i] = e.Name
	}
	return strings.Join(names, ",")
}

// Pick returns the entries of from that a comma-separated list names.
func Pick(from []Entry, list string) ([]Entry, error) {
	aliases := map[string]string{"sync": "sync.Mutex", "channel": "chan"}
	var picked []Entry
	for _, name := range strings.Split(list, ",") {
		name = strings.TrimSpace(name)
		named := func(e Entry) bool { return e.Name == name || e.Name == aliases[name] }
		i := slices.IndexFunc(from, named)
		if i < 0 {
			return nil, fmt.Errorf("unknown lock %q: choose from %s", name, Names(from))
		}
		if !slices.ContainsFunc(picked, named) {
			picked = append(picked, from[i])
		}
	}
	return picked, nil
}

type channel chan struct{}

func (c channel) Lock()   { c <- struct{}{} }
func (c channel) Unlock() { <-c }

func (c channel) TryLock() bool {
	select {
	case c <- struct{}{}:
		return true
	default:
		return false
	}
}

type weighted struct{ *semaphore.Weighted }

func (w weighted) Lock()         { _ = w.Acquire(context.Background(), 1) } // only a context can fail it
func (w weighted) Unlock()       { w.Release(1) }
func (w weighted) TryLock() bool { return w.TryAcquire(1) }
