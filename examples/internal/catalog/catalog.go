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
	"github.com/fairlock/fairlock/examples/internal/workload"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/numbered"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/morris"
	"github.com/fairlock/fairlock/queuemx"
	"github.com/fairlock/fairlock/udding"
)

// Entry is one kind of lock.
type Entry struct {
	Name string
	New  func() sync.Locker

	// Order is what it promises to waiters.
	Order fair.Order

	// NewFor stands in for New if it is a paper's Lock, for n numbered threads.
	NewFor func(n int) workload.Handles
}

// Handles returns a new lock for n threads.
func (e Entry) Handles(n int) workload.Handles {
	if e.NewFor != nil {
		return e.NewFor(n)
	}
	return workload.Shared(e.New())
}

// MaxThreads is the most that a paper's Lock serves.
const MaxThreads = numbered.MaxThreads

// Papers lists the paper's Lock of each package, in the order of Ours.
func Papers() []Entry {
	return []Entry{
		{Name: "lha.Lock", NewFor: func(n int) workload.Handles { return lha.New(n).Locker }},
		{Name: "bwbakery.Lock", NewFor: func(n int) workload.Handles { return bwbakery.New(n).Locker }},
		{Name: "queuemx.Lock", NewFor: func(n int) workload.Handles { return queuemx.New(n).Locker }, Order: fair.Queue},
		{Name: "udding.Lock", NewFor: func(n int) workload.Handles { return udding.New(n).Locker }, Order: fair.Batches},
		{Name: "morris.Lock", NewFor: func(n int) workload.Handles { return morris.New(n).Locker }, Order: fair.Batches},
	}
}

// Ours lists fairlock's locks. Each one's New returns a fair.Mutex.
func Ours() []Entry {
	return []Entry{
		{Name: "lha", New: func() sync.Locker { return new(lha.Mutex) }, Order: fair.FCFS},
		{Name: "bwbakery", New: func() sync.Locker { return new(bwbakery.Mutex) }, Order: fair.FCFS},
		{Name: "queuemx", New: func() sync.Locker { return new(queuemx.Mutex) }, Order: fair.Queue},
		{Name: "udding", New: func() sync.Locker { return new(udding.Mutex) }, Order: fair.Batches},
		{Name: "morris", New: func() sync.Locker { return new(morris.Mutex) }, Order: fair.Batches},
	}
}

// All lists fairlock's locks, then their peers.
func All() []Entry {
	return append(Ours(),
		Entry{Name: "sync.Mutex", New: func() sync.Locker { return new(sync.Mutex) }, Order: fair.Unbounded},
		Entry{Name: "chan", New: NewChannel, Order: fair.FCFS},
		Entry{Name: "semaphore", New: func() sync.Locker { return weighted{semaphore.NewWeighted(1)} }, Order: fair.FCFS},
	)
}

// DoName is the name of an lha.Mutex that is used through Do.
const DoName = "lha.Do"

// WithDo lists the locks of All, and then an lha.Mutex that is a workload.Delegator.
func WithDo() []Entry {
	return append(All(), Entry{Name: DoName, New: func() sync.Locker { return new(delegator) }, Order: fair.FCFS})
}

type delegator struct{ lha.Mutex }

func (d *delegator) Delegate(f func()) { d.Do(f) }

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
	aliases := map[string]string{"sync": "sync.Mutex", "channel": "chan", "do": DoName}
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

// NewChannel returns a channel of 1, as a lock.
func NewChannel() sync.Locker { return make(channel, 1) }

type channel chan struct{}

func (c channel) Lock()   { c <- struct{}{} }
func (c channel) Unlock() { <-c }

func (c channel) LockContext(ctx context.Context) error {
	select {
	case c <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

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

func (w weighted) LockContext(ctx context.Context) error { return w.Acquire(ctx, 1) }
