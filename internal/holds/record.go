//go:build fairlockdebug

package holds

import (
	"container/list"
	"fmt"
	"maps"
	"sync"
	"time"
	"unsafe"
)

const (
	// Recorded reports whether this is the debug build.
	Recorded = true

	// Miss is bits that no lock's word ever has together.
	Miss = 7
)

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
	guard sync.Mutex
	locks = map[*uint64]*state{} // those with a hold, a wait or a name
	peak  int                    // the most that this map has had
)

// state is what is known of one lock.
type state struct {
	Lock
	key              fmt.Stringer
	holders, waiters list.List // of *call, oldest first

	// early counts the holds, for writing and for reading, that another goroutine has ended
	// before their own could record them.
	early map[bool]int

	reported bool // and no hold has ended since
}

// call is one call's wait, and then its hold.
type call struct {
	lock   Lock
	shared bool
	origin
	ticket *ticket // or nil

	since    time.Time
	in       *list.List // its lock's holders or waiters, or nil
	element  *list.Element
	alarm    *list.Element // in alarms
	reported bool
}

func (l Lock) state() *state {
	s := locks[l.word]
	if s == nil {
		s = &state{Lock: l}
		locks[l.word] = s
		peak = max(peak, len(locks))
	}
	return s
}

// tidy forgets an idle lock.
func (s *state) tidy() {
	if s.waiters.Len() == 0 {
		s.early = nil
	}
	if s.holders.Len()+s.waiters.Len() == 0 && s.key == nil {
		delete(locks, s.word)
		locks = shrunk(locks, &peak)
	}
}

// shrunk rebuilds a map that is down to a quarter of its peak, since maps do not shrink.
func shrunk[K comparable, V interface{ *state | []uintptr }](m map[K]V, peak *int) map[K]V {
	if *peak <= 64 || len(m) > *peak/4 {
		return m
	}
	*peak = len(m)
	smaller := make(map[K]V, len(m))
	maps.Copy(smaller, m)
	return smaller
}

// update runs change on the state of a lock that is recorded.
func (l Lock) update(change func(*state)) {
	if l.word == nil {
		return
	}
	guard.Lock()
	defer guard.Unlock()
	s := l.state()
	change(s)
	s.tidy()
}

func (c *call) join(to *list.List) {
	c.since = time.Now()
	c.in = to
	c.element = to.PushBack(c)
}

func (s *state) wait(c *call) {
	c.join(&s.waiters)
	alarms.add(c)
}

func (s *state) hold(c *call) {
	c.join(&s.holders)
	profile.add(c)
}

func (s *state) remove(c *call) {
	switch c.in {
	case nil:
		return
	case &s.holders:
		profile.remove(c)
		s.reported = false
	}
	alarms.remove(c)
	c.in.Remove(c.element)
	c.in, c.element = nil, nil
}

// Name gives l a key's name in reports. A nil key takes it away.
func (l Lock) Name(key fmt.Stringer) { l.update(func(s *state) { s.key = key }) }

// Record is one call's wait, and then its hold.
type Record struct{ *call }

func (l Lock) newRecord(shared bool) Record {
	if l.word == nil {
		return Record{new(call)}
	}
	return Record{&call{lock: l, shared: shared, origin: here()}}
}

// Wait records that the caller begins to wait.
func (l Lock) Wait(shared bool) Record {
	r := l.newRecord(shared)
	r.Begin()
	return r
}

// Later is Wait for a wait for writing that starts only with Begin.
func (l Lock) Later() Record { return l.newRecord(false) }

// Hold records that the caller holds l.
func (l Lock) Hold(shared bool) {
	r := l.newRecord(shared)
	l.update(func(s *state) { s.hold(r.call) })
}

// Begin starts the wait.
func (r Record) Begin() { r.lock.update(func(s *state) { s.wait(r.call) }) }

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

// EnterIf is Enter or End.
func (r Record) EnterIf(granted *bool) {
	if *granted {
		r.Enter()
	} else {
		r.End()
	}
}

// End ends the wait or the hold.
func (r Record) End() { r.lock.update(func(s *state) { s.remove(r.call) }) }

// holdOf guesses which hold an unlock by that goroutine ends: its own latest, or else the
// oldest. It leaves a ticket's to the ticket.
func (s *state) holdOf(goroutine uint64, shared bool) (oldest *call) {
	for e := s.holders.Back(); e != nil; e = e.Prev() {
		if c := e.Value.(*call); c.shared == shared && c.ticket == nil {
			if c.goroutine == goroutine {
				return c
			}
			oldest = c
		}
	}
	return oldest
}

// Unlocking is an unlock under way.
type Unlocking struct {
	lock   Lock // unless it has ended a record
	shared bool
}

// Unlock precedes an unlock, so that the next holder is never recorded beside this one.
func (l Lock) Unlock(shared bool) Unlocking {
	if l.word == nil {
		return Unlocking{}
	}
	var goroutine uint64
	if shared { // there is only one writer
		goroutine = goroutineID()
	}
	u := Unlocking{l, shared}
	l.update(func(s *state) {
		if c := s.holdOf(goroutine, shared); c != nil {
			s.remove(c)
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
		if c := s.holdOf(0, u.shared); c != nil {
			s.remove(c)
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
		if c := s.holdOf(0, false); c != nil {
			c.shared = true
		}
	})
}

// Ticket is what the records of one ticket share.
type Ticket struct{ *ticket }

type ticket struct {
	origin
	waiter uint64 // the goroutine that has last called Wait, or 0
}

// Wait records a place that the caller takes for t.
func (t *Ticket) Wait(l Lock, shared bool) Record {
	if l.word == nil {
		return l.newRecord(shared)
	}
	if t.ticket == nil {
		t.ticket = &ticket{origin: here()}
	}
	r := Record{&call{lock: l, shared: shared, origin: t.origin, ticket: t.ticket}}
	r.Begin()
	return r
}

// Adopt makes the caller the one who waits for t, and will release it.
func (t *Ticket) Adopt() {
	if t.ticket == nil {
		return
	}
	id := goroutineID()
	guard.Lock()
	defer guard.Unlock()
	t.waiter = id
}

// owner returns the goroutine that c blocks, or that is likely to end it, or 0.
func (c *call) owner() uint64 {
	if c.ticket != nil {
		return c.ticket.waiter
	}
	return c.goroutine
}
