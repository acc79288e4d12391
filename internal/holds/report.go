//go:build fairlockdebug

package holds

import (
	"container/list"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/fairlock/fairlock/internal/bubble"
)

// report writes one report for a stuck lock, however many calls wait for it.
func report(c *call) {
	if !isNews(c) {
		return
	}
	alive := living() // it stops the world, so it runs without the guard
	asOf := time.Now()
	var text strings.Builder
	c.lock.update(func(s *state) {
		if c.in == &s.waiters {
			reporter{&text, alive, asOf}.write(s, c)
		}
	})
	fmt.Fprint(os.Stderr, text.String())
}

// isNews reports whether c's lock has moved since its last report, or c has closed a ring.
func isNews(c *call) (news bool) {
	c.lock.update(func(s *state) {
		if c.in == &s.waiters && !c.reported {
			news = !s.reported || holdsAny(c.owner()) && slices.ContainsFunc(findRing(c), func(l link) bool { return l.waiter == c })
		}
	})
	return news
}

func callsIn(l *list.List) (calls []*call) {
	for e := l.Front(); e != nil; e = e.Next() {
		calls = append(calls, e.Value.(*call))
	}
	return calls
}

type reporter struct {
	*strings.Builder
	alive map[uint64]bool
	asOf  time.Time // of alive
}

const (
	waiterFrames = 3   // a goroutine dump has the rest
	mostWaiters  = 100 // the rest are counted
)

func (r reporter) write(s *state, stuck *call) {
	ring := findRing(stuck)
	if ring != nil {
		r.writeRing(ring)
	} else {
		fmt.Fprintf(r, "fairlock: a call has waited %s for %v\n", age(stuck), s)
	}
	r.writeLock(s)
	written := map[*state]bool{s: true}
	for _, link := range ring {
		if other := locks[link.waiter.lock.word]; !written[other] {
			written[other] = true
			r.writeLock(other)
		}
	}
	r.WriteString("\n")
}

func (r reporter) writeRing(ring []link) {
	r.WriteString("fairlock: deadlock: ")
	owners := map[uint64]bool{}
	for _, l := range ring {
		if l.holds {
			owners[l.blocker.owner()] = true
		}
	}
	if len(owners) == 1 && !owners[0] {
		for id := range owners {
			fmt.Fprintf(r, "goroutine %d waits for itself\n", id)
		}
	} else {
		r.WriteString("goroutines wait for each other in a ring\n")
	}
	for _, l := range ring {
		how := "behind"
		if l.holds {
			how = "held by"
		}
		fmt.Fprintf(r, "  %s waits for %v, %s %s\n", r.who(l.waiter), locks[l.waiter.lock.word], how, r.who(l.blocker))
	}
}

func (r reporter) writeLock(s *state) {
	s.reported = true
	for _, w := range callsIn(&s.waiters) {
		w.reported = true
	}
	fmt.Fprintf(r, "%v\n", s)
	for _, c := range callsIn(&s.holders) {
		fmt.Fprintf(r, "  held for %s by %s, for %s, since\n", purpose(c), r.who(c), age(c))
		c.print(r.Builder, deepest)
	}
	if s.holders.Len() == 0 {
		r.WriteString("  its next holder has yet to run\n")
	}
	for i, c := range callsIn(&s.waiters) {
		if i == mostWaiters {
			fmt.Fprintf(r, "  and %d more waiters\n", s.waiters.Len()-i)
			break
		}
		fmt.Fprintf(r, "  waiter %d, for %s: %s, for %s, at\n", i+1, purpose(c), r.who(c), age(c))
		c.print(r.Builder, waiterFrames)
	}
}

func (s *state) String() string {
	if s.key != nil {
		return fmt.Sprintf("key %q", s.key)
	}
	return fmt.Sprintf("the %s lock at %#x", s.pkg, s.address())
}

func (r reporter) who(c *call) string {
	goroutine := func(id uint64) string {
		if !r.alive[id] && c.since.Before(r.asOf) {
			return fmt.Sprintf("goroutine %d (which has ended)", id)
		}
		return fmt.Sprint("goroutine ", id)
	}
	switch {
	case c.ticket == nil:
		return goroutine(c.goroutine)
	case c.ticket.waiter == 0:
		return "a ticket reserved by " + goroutine(c.goroutine)
	}
	return "the ticket of " + goroutine(c.ticket.waiter)
}

func purpose(c *call) string {
	if c.shared {
		return "reading"
	}
	return "writing"
}

func age(c *call) string {
	if bubble.Owns(c.since) {
		return "an unknown time"
	}
	return time.Since(c.since).Round(time.Millisecond).String()
}
