//go:build fairlockdebug

package holds

import (
	"container/list"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/fairlock/fairlock/internal/mutex/park"
)

// Recorded reports whether this is the debug build.
const Recorded = true

// Lock names a lock. The zero value is one that is not recorded.
type Lock struct {
	pkg  string
	word *uint64 // keeps a lock that is dropped while held from lending its address to another
}

// LockAt returns the name of package pkg's lock with that word.
func LockAt(pkg string, word *uint64) Lock { return Lock{pkg, word} }

func (l Lock) address() uintptr { return uintptr(unsafe.Pointer(l.word)) }

// guard protects all records. Nothing waits for a lock or runs a user's code under it.
var (
	guard  sync.Mutex
	locks  shrinkingMap[*uint64, *state]    // those with a hold, a wait or a key
	heldBy shrinkingMap[uint64, *list.List] // each goroutine's holds, oldest first
)

// shrinkingMap is a map that gives its memory back, which Go's own never do.
type shrinkingMap[K comparable, V any] struct {
	all  map[K]V
	peak int
}

func (m *shrinkingMap[K, V]) set(key K, value V) {
	if m.all == nil {
		m.all = map[K]V{}
	}
	m.all[key] = value
	m.peak = max(m.peak, len(m.all))
}

func (m *shrinkingMap[K, V]) remove(key K) {
	delete(m.all, key)
	if m.peak > 64 && len(m.all) <= m.peak/4 {
		smaller := make(map[K]V, len(m.all))
		maps.Copy(smaller, m.all)
		m.all, m.peak = smaller, len(smaller)
	}
}

// state is what is known of one lock.
type state struct {
	Lock
	key      fmt.Stringer // if it is the lock of a key
	identity identity     // of that key

	// These are lists of *call, oldest first. Tickets stand apart, since no Unlock ends their holds.
	waiters, holders, ticketHolders list.List

	readers map[uint64][]*call // the holders that read, by goroutine, oldest first

	// early counts the holds, for writing and for reading, that another goroutine has ended
	// before their own could record them.
	early map[bool]int

	// guesses counts the calls of RUnlock that had to guess whose hold they ended.
	guesses int

	reportedSlow bool // since it last had no waiters
}

// call is one call's wait, and then its hold.
type call struct {
	lock   Lock
	shared bool
	origin
	ticket *ticket // or nil

	since   time.Duration // when it joined its list, or park.Stopped in a bubble
	in      *list.List    // one of its lock's lists, or nil
	element *list.Element

	// Of a hold:
	holder   uint64        // the goroutine in whose list of heldBy it is, or 0
	heldAt   *list.Element // its place there
	guesses  int           // state.guesses when it began. If that has changed, it may have ended
	quitters int           // calls that gave up while it was its lock's oldest hold
	lastQuit origin
	reported bool

	// Of a wait:
	searched     bool // for a ring
	ringReported bool
}

func (l Lock) state() *state {
	s := locks.all[l.word]
	if s == nil {
		s = &state{Lock: l}
		locks.set(l.word, s)
	}
	return s
}

// update runs change on the state of a lock that is recorded.
func (l Lock) update(change func(*state)) {
	if l.word == nil {
		return
	}
	guard.Lock()
	defer unlockGuard()
	s := l.state()
	change(s)
	watcher.review(s)
	if s.waiters.Len() > 0 {
		return
	}
	s.early = nil
	s.reportedSlow = false
	if s.oldestHold() == nil && s.key == nil {
		locks.remove(s.word)
	}
}

func first(calls *list.List) *call {
	if calls.Len() == 0 {
		return nil
	}
	return calls.Front().Value.(*call)
}

func callsIn(lists ...*list.List) (calls []*call) {
	for _, l := range lists {
		for e := l.Front(); e != nil; e = e.Next() {
			calls = append(calls, e.Value.(*call))
		}
	}
	return calls
}

func (s *state) allHolds() []*call { return callsIn(&s.holders, &s.ticketHolders) }

// oldestHold returns nil if the lock has no holder.
func (s *state) oldestHold() *call {
	plain, ticket := first(&s.holders), first(&s.ticketHolders)
	if plain == nil || ticket != nil && ticket.since < plain.since {
		return ticket
	}
	return plain
}

func (c *call) join(to *list.List) {
	c.since = park.Now()
	c.in = to
	c.element = to.PushBack(c)
}

func (s *state) hold(c *call) {
	c.guesses = s.guesses
	addToProfile(c)
	if c.ticket != nil {
		c.join(&s.ticketHolders)
		return
	}
	c.join(&s.holders)
	c.giveTo(c.goroutine)
	if c.shared {
		s.addReader(c)
	}
}

func (s *state) addReader(c *call) {
	if s.readers == nil {
		s.readers = map[uint64][]*call{}
	}
	s.readers[c.goroutine] = append(s.readers[c.goroutine], c)
}

// removeReader takes constant time, because c is its goroutine's oldest or latest hold.
func (s *state) removeReader(c *call) {
	own := s.readers[c.goroutine]
	switch {
	case len(own) == 1:
		delete(s.readers, c.goroutine)
	case own[0] == c:
		s.readers[c.goroutine] = own[1:]
	default:
		s.readers[c.goroutine] = slices.Delete(own, len(own)-1, len(own))
	}
}

// giveTo moves a hold to that goroutine's list in heldBy, or to none if it is 0.
func (c *call) giveTo(goroutine uint64) {
	if old := heldBy.all[c.holder]; old != nil {
		old.Remove(c.heldAt)
		if old.Len() == 0 {
			heldBy.remove(c.holder)
		}
	}
	c.holder, c.heldAt = goroutine, nil
	if goroutine == 0 {
		return
	}
	if heldBy.all[goroutine] == nil {
		heldBy.set(goroutine, list.New())
	}
	c.heldAt = heldBy.all[goroutine].PushBack(c)
}

// remove ends c's wait or hold, if it has one.
func (s *state) remove(c *call) {
	if c.in == nil {
		return
	}
	if c.in != &s.waiters {
		profile.Remove(c)
		c.giveTo(0)
	}
	if c.in == &s.holders && c.shared {
		s.removeReader(c)
	}
	c.in.Remove(c.element)
	c.in, c.element = nil, nil
}

// KeySet stands for the keys of one Keyed.
type KeySet struct{ number uint64 }

var keySets atomic.Uint64

// NewKeySet returns a set that differs from all before it.
func NewKeySet() KeySet { return KeySet{keySets.Add(1)} }

// Name says that l is, until Unname, the lock of the key in that set with that hash.
func (l Lock) Name(set KeySet, hash uint64, key fmt.Stringer) {
	l.update(func(s *state) { s.key, s.identity = key, identity{set, hash} })
}

// Unname undoes Name.
func (l Lock) Unname() { l.update(func(s *state) { s.key = nil }) }

// Record is one call's wait, and then its hold.
type Record struct{ *call }

func (l Lock) newRecord(shared bool) Record {
	if l.word == nil {
		return Record{new(call)}
	}
	return Record{&call{lock: l, shared: shared, origin: here()}}
}

// Wait records that the caller asks for l, and will wait if it must.
func (l Lock) Wait(shared bool) Record {
	r := l.newRecord(shared)
	l.update(func(s *state) {
		checkSecondRead(s, r.call)
		checkOrder(s, r.origin, nil)
		r.join(&s.waiters)
	})
	return r
}

// Later is like Wait, for a wait for writing that starts only with Begin.
func (l Lock) Later() Record {
	r := l.newRecord(false)
	l.update(func(s *state) { checkOrder(s, r.origin, nil) })
	return r
}

// Hold records that the caller has taken l by a call that never waits.
func (l Lock) Hold(shared bool) {
	r := l.newRecord(shared)
	l.update(func(s *state) { s.hold(r.call) })
}

// Begin starts the wait.
func (r Record) Begin() { r.lock.update(func(s *state) { r.join(&s.waiters) }) }

// Enter turns the wait into a hold, unless End has come first.
func (r Record) Enter() {
	r.lock.update(func(s *state) {
		if r.in == nil {
			return
		}
		s.remove(r.call)
		if r.ticket == nil && s.early[r.shared] > 0 {
			s.early[r.shared]--
		} else {
			s.hold(r.call)
		}
	})
}

// EnterIf calls Enter if the lock was granted, and otherwise End.
func (r Record) EnterIf(granted *bool) {
	if *granted {
		r.Enter()
	} else {
		r.End()
	}
}

// End ends the hold, or records that the wait has been given up.
func (r Record) End() {
	r.lock.update(func(s *state) {
		if h := s.oldestHold(); h != nil && r.in == &s.waiters && r.since != park.Stopped {
			h.quitters++
			h.lastQuit = r.origin
		}
		s.remove(r.call)
	})
}

// Forget drops the record of a call that has been turned away without waiting.
func (r Record) Forget() { r.lock.update(func(s *state) { s.remove(r.call) }) }

// endHold ends the hold that an unlock by that goroutine is likely to mean: its own latest,
// or else the oldest. It reports false if none of that kind is recorded.
func (s *state) endHold(goroutine uint64, shared bool) bool {
	c := first(&s.holders)
	if own := s.readers[goroutine]; shared && own != nil {
		c = own[len(own)-1]
	}
	if c == nil || c.shared != shared {
		return false
	}
	if c.goroutine != goroutine {
		if s.holders.Len() > 1 {
			s.guesses++
		} else if c.guesses == s.guesses {
			noteHandOver(c)
		}
	}
	s.remove(c)
	return true
}

// Unlocking is an unlock under way.
type Unlocking struct {
	lock      Lock // the zero value, if the unlock has ended a record already
	goroutine uint64
	shared    bool
}

// Unlock precedes an unlock, so that the next holder is never recorded beside this one.
func (l Lock) Unlock(shared bool) Unlocking {
	if l.word == nil {
		return Unlocking{}
	}
	u := Unlocking{l, goroutineID(), shared}
	l.update(func(s *state) {
		if s.endHold(u.goroutine, shared) {
			u = Unlocking{}
		}
	})
	return u
}

// UnlockedIf follows the unlock. If that succeeded with no record to end, the holder had yet
// to wake up.
func (u Unlocking) UnlockedIf(ok *bool) {
	if !*ok {
		return
	}
	u.lock.update(func(s *state) {
		if s.endHold(u.goroutine, u.shared) {
			return
		}
		if s.early == nil {
			s.early = map[bool]int{}
		}
		s.early[u.shared]++
	})
}

// Downgrade turns the hold for writing into one for reading.
func (l Lock) Downgrade() {
	l.update(func(s *state) {
		if c := first(&s.holders); c != nil && !c.shared {
			c.shared = true
			s.addReader(c)
		}
	})
}
