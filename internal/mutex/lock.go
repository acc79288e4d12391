package mutex

import (
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/cohort"
	"github.com/fairlock/fairlock/internal/holds"
	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/internal/race"
	"github.com/fairlock/fairlock/internal/sim"
	"github.com/fairlock/fairlock/internal/table"
	"github.com/fairlock/fairlock/internal/witness"
	"github.com/fairlock/fairlock/safemem"
)

// Kind is what Mutexes run on. All of one package share one, but each Mutex on a
// simulated memory has its own.
type Kind struct {
	spec   *algorithm.Spec
	config cohort.Config
	table  *table.Table[queue]
	spins  int       // how often a call tests a held word before it starts a queue
	queues sync.Pool // those that no Mutex has

	// A simulation has these in place of the real word and the pool.
	mem     *safemem.Memory
	eager   bool // see park.Relay
	word    safemem.Word
	spare   atomic.Pointer[queue]
	witness *witness.Witness
}

var (
	queues  = table.New[queue](nil, 256)
	waiters = sync.Pool{New: func() any { return newWaiter(nil) }}
)

// NewKind makes long cohorts: a passage of the algorithm costs as much as two
// hand-offs, which 64 calls hardly feel.
func NewKind(spec *algorithm.Spec) *Kind {
	return &Kind{spec: spec, config: cohort.Config{Alone: 3, Largest: 64, Rounds: 1}, table: queues, spins: park.BriefSpins}
}

// Misuse panics, in the name of k's package.
func (k *Kind) Misuse(cause string) { panic(k.spec.Package + ": " + cause) }

// simulation keeps the Kind right behind the Mutex, where it needs no pointer to be
// found, and dies with it.
type simulation struct {
	Mutex
	kind Kind
}

// New returns a Mutex that runs on mem. A nil mem is the real memory. On any other,
// cohorts are short, since the algorithm's steps are what is under test.
func New(k *Kind, mem *safemem.Memory) *Mutex {
	switch {
	case mem == nil:
		return new(Mutex)
	case mem.Explored():
		return simulate(k, mem, cohort.Config{Alone: 3, Largest: 3})
	}
	return simulate(k, mem, cohort.Config{Alone: 3, Largest: 2, Shuffle: true})
}

func simulate(k *Kind, mem *safemem.Memory, config cohort.Config) *Mutex {
	m := &simulation{kind: Kind{
		spec: k.spec, config: config, table: table.New[queue](mem, 1),
		mem: mem, eager: mem.Explored(), word: mem.Word("state"), witness: witness.New(mem, "spare"),
	}}
	m.kind.spare.Store(newQueue(&m.kind))
	atomic.StoreUint64(&m.State, uint64(m.mark())) // the idle path now always misses
	sim.Alias((*sim.Memory)(mem), &m.Mutex, &m.kind)
	return &m.Mutex
}

func (m *Mutex) address() uint64 { return uint64(uintptr(unsafe.Pointer(m))) }

func (m *Mutex) mark() state { return state(m.address())<<3 | simulated }

// lock is a Mutex, with what it runs on.
type lock struct {
	*Kind
	mutex *Mutex
	id    uint64 // its key in the table, and the owner of its queue's guard
}

// on orders nothing under the race detector, so that a TryLock that fails does not.
func (m *Mutex) on(k *Kind) lock {
	// A copy has no Kind behind it, and becomes an unlocked Mutex on the real memory.
	s := state(race.Peek(&m.State))
	if s == m.mark() {
		return lock{&(*simulation)(unsafe.Pointer(m)).kind, m, 8} // the same id in every run
	}
	if s&simulated != 0 {
		atomic.CompareAndSwapUint64(&m.State, uint64(s), Idle)
	}
	return lock{k, m, m.address()}
}

func (l lock) load() state {
	if l.mem != nil {
		return l.loadRegister()
	}
	return state(atomic.LoadUint64(&l.mutex.State))
}

//go:noinline
func (k *Kind) loadRegister() state { return state(k.word.Load()) }

func (l lock) swap(old, next state) bool {
	if l.mem != nil {
		return l.word.CompareAndSwap(uint64(old), uint64(next))
	}
	return atomic.CompareAndSwapUint64(&l.mutex.State, uint64(old), uint64(next))
}

// Readers must not order each other under the race detector, so their changes to the
// word are hidden from it. They acquire what writers released on the word, and release
// on a second address, which writers acquire. A simulated register has a lock of its
// own, which the detector must see.

func (l lock) peek() state {
	if race.Enabled && l.mem == nil {
		return state(race.Peek(&l.mutex.State))
	}
	return l.load()
}

// take adds a holder to a word that allows it, unless the word is no longer s.
func (l lock) take(s state, shared bool) bool {
	if !shared {
		taken := l.swap(s, held)
		if taken {
			l.mutex.FollowReaders()
		}
		return taken
	}
	taken := l.swapUnseen(s, s+oneReader)
	if taken {
		race.Acquire(&l.mutex.State)
	}
	return taken
}

// drop takes a holder out of a word that has one, unless the word is no longer s.
func (l lock) drop(s state, shared bool) bool {
	if !shared {
		return l.swap(s, 0)
	}
	race.ReleaseBeside(&l.mutex.State)
	return l.swapUnseen(s, s-oneReader)
}

func (l lock) swapUnseen(old, next state) bool {
	if race.Enabled && l.mem == nil {
		race.Disable()
		defer race.Enable()
	}
	return l.swap(old, next)
}

// FollowReaders tells the race detector that a writer comes after the readers so far.
func (m *Mutex) FollowReaders() { race.AcquireBeside(&m.State) }

// record returns l's name in the debug build's records, which leave out the explorer's locks.
func (l lock) record() holds.Lock {
	if !holds.Recorded || l.mem.Explored() {
		return holds.Lock{}
	}
	return holds.LockAt(l.spec.Package, &l.mutex.State)
}

// pooled is false under the race detector, since a pool would order unrelated locks.
func (k *Kind) pooled() bool { return !race.Enabled && k.mem == nil }

// queueAt returns what is in the slot that the word s names.
func (l lock) queueAt(s state) *queue {
	q := l.table.Find(l.id, s.slot())
	if race.Enabled && l.load() != s { // which also orders the caller after the queue's start
		return nil // even a look at another Mutex's queue would order it after that one's users
	}
	return q
}

// guessQueue returns what is likely to be m's queue, or nil. It lets the common case
// skip on and the table's search.
func (m *Mutex) guessQueue() *queue {
	if race.Enabled || holds.Recorded {
		return nil
	}
	s := state(atomic.LoadUint64(&m.State))
	if s&queued == 0 { // as it never is on a simulated Mutex
		return nil
	}
	return queues.Guess(s.slot())
}

func (k *Kind) getWaiter() *waiter {
	if k.pooled() {
		return waiters.Get().(*waiter)
	}
	return newWaiter(k.mem)
}

// putWaiter offers w to q, which may be nil, unless w has run on another core than q's users.
func (k *Kind) putWaiter(q *queue, w *waiter) {
	if k.pooled() && (q == nil || w.Awake() || !q.spare.CompareAndSwap(nil, w)) {
		waiters.Put(w)
	}
}

func (k *Kind) getQueue() (q *queue) {
	if k.pooled() {
		q, _ = k.queues.Get().(*queue)
	} else if k.mem != nil {
		k.witness.Write()
		q = k.spare.Swap(nil)
	}
	if q == nil {
		q = newQueue(k)
	}
	return q
}

func (k *Kind) putQueue(q *queue) {
	if k.pooled() {
		k.queues.Put(q)
	} else if k.mem != nil {
		k.witness.Write()
		k.spare.Store(q)
	}
}
