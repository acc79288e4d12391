package udding

import (
	"sync"

	steps "github.com/fairlock/fairlock/internal/algorithm/udding"
	"github.com/fairlock/fairlock/internal/numbered"
	"github.com/fairlock/fairlock/safemem"
)

// Lock is the paper's lock, for a fixed set of numbered threads. Each thread takes
// every step itself, on three semaphores and two counters. The buffered semaphore is built
// from a word and a bit for each thread. A waiting thread spins briefly, then yields, then
// sleeps for up to 10 ms at a time. It also reads a counter that keeps it awake while the lock
// is moving, and that decides nothing else. A Lock must not be copied.
//
// It is not first-come-first-served. It is proved free of starvation. That each other
// thread enters at most twice during one wait is not proved, but checked by our explorer.
//
// Each Unlock synchronizes before the return of every later Lock.
type Lock struct {
	core numbered.Lock
}

// New returns a Lock for threads 0 … n-1. It panics unless n is in 1 … 4096.
func New(n int) *Lock { return NewOn(nil, n) }

// NewOn is like New, but makes the registers on mem. A nil mem is the real memory.
func NewOn(mem *safemem.Memory, n int) *Lock {
	l := new(Lock)
	l.core.Init(&steps.Spec, mem, n)
	return l
}

// Locker returns thread p's handle, and panics if there is no such thread.
//
// A handle serves one goroutine at a time. Its Lock panics if it sees that the
// handle is in use, though loads and stores cannot always see that. Its Unlock
// panics if thread p does not hold the lock.
func (l *Lock) Locker(p int) sync.Locker { return l.core.Locker(&steps.Spec, p) }
