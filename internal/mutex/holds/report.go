//go:build fairlockdebug

package holds

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/fairlock/fairlock/internal/mutex/park"
)

// output is the text of the reports made under the guard.
var output strings.Builder

func printf(format string, args ...any) { fmt.Fprintf(&output, format, args...) }

// unlockGuard releases the guard, and only then writes the reports, since that may block.
func unlockGuard() {
	text := output.String()
	output.Reset()
	guard.Unlock()
	if text != "" {
		fmt.Fprint(os.Stderr, text)
	}
}

// reporter writes the reports of one scan.
type reporter struct {
	alive map[uint64]bool // nil if that is unknown
	asOf  time.Duration   // of alive
}

const (
	waiterFrames = 3   // a goroutine dump has the rest
	maxListed    = 100 // further holders or waiters of a lock are only counted
	maxNamed     = 10  // as are further locks that share a report
)

// report writes one report for each group of locks that are held at the same stack.
func (r reporter) report(findings []finding) {
	type likeness struct {
		site       site
		ring, slow bool
	}
	groups := map[likeness][]finding{}
	var order []likeness
	for _, f := range findings {
		like := likeness{ring: f.ring != nil, slow: f.slow}
		if h := f.lock.oldestHold(); h != nil {
			like.site = h.site()
		}
		if groups[like] == nil {
			order = append(order, like)
		}
		groups[like] = append(groups[like], f)
	}
	for _, rings := range []bool{true, false} { // a ring's report covers all its locks
		for _, like := range order {
			if like.ring == rings {
				r.reportGroup(groups[like])
			}
		}
	}
}

func (r reporter) reportGroup(group []finding) {
	group = slices.DeleteFunc(group, func(f finding) bool {
		return f.ring == nil && !f.slow && f.lock.oldestHold().reported
	})
	i := slices.IndexFunc(group, func(f finding) bool { return f.due })
	if i < 0 {
		return
	}
	r.write(group[i])
	if len(group) > 1 {
		var names []string
		for _, f := range group[:min(len(group), maxNamed)] {
			names = append(names, f.lock.String())
		}
		printf("%d locks are held at this stack and have the same trouble, among them %s\n", len(group), strings.Join(names, ", "))
	}
	printf("\n")
	for _, f := range group {
		f.markReported()
	}
}

// locks returns f's own lock, and then the others of its ring.
func (f finding) locks() []*state {
	all, listed := []*state{f.lock}, map[*state]bool{f.lock: true}
	for _, l := range f.ring {
		if s := l.waiter.lock.state(); !listed[s] {
			listed[s] = true
			all = append(all, s)
		}
	}
	return all
}

func (f finding) markReported() {
	if f.slow {
		f.lock.reportedSlow = true
		return
	}
	for _, l := range f.ring {
		l.waiter.ringReported = true
	}
	for _, s := range f.locks() {
		for _, h := range s.allHolds() {
			h.reported = true
		}
	}
}

func (r reporter) write(f finding) {
	w, h := first(&f.lock.waiters), f.lock.oldestHold()
	switch {
	case f.ring != nil:
		r.writeRing(f.ring)
	case f.slow:
		printf("fairlock: a call has waited %s for %v, which still changes hands\n", age(w), f.lock)
	case w != nil && w.overdue(r.asOf):
		printf("fairlock: a call has waited %s for %v\n", age(w), f.lock)
	default:
		printf("fairlock: %v has been held for %s, and calls have given up waiting for it\n", f.lock, age(h))
	}
	for _, s := range f.locks() {
		r.writeLock(s)
	}
}

func (r reporter) writeRing(ring []link) {
	owners := map[uint64]bool{}
	var owner uint64
	for _, l := range ring {
		if l.holds {
			owner = l.blocker.owner()
			owners[owner] = true
		}
	}
	if len(owners) == 1 && owner != 0 {
		printf("fairlock: deadlock: goroutine %d waits for itself\n", owner)
	} else {
		printf("fairlock: deadlock: goroutines wait for each other in a ring\n")
	}
	for _, l := range ring {
		how := "behind"
		if l.holds {
			how = "held by"
		}
		printf("  %s waits for %v, %s %s\n", r.who(l.waiter), l.waiter.lock.state(), how, r.who(l.blocker))
	}
}

func (r reporter) writeLock(s *state) {
	printf("%v\n", s)
	holders := s.allHolds()
	for _, c := range holders[:min(len(holders), maxListed)] {
		printf("  held for %s by %s, for %s, since\n", purpose(c), r.who(c), age(c))
		c.print(&output, deepest)
	}
	if len(holders) > maxListed {
		printf("  and %d more holders\n", len(holders)-maxListed)
	}
	if h := s.oldestHold(); h == nil {
		printf("  its next holder has yet to run\n")
	} else if h.quitters > 0 {
		printf("  calls that have given up meanwhile: %d, the last at\n", h.quitters)
		h.lastQuit.print(&output, waiterFrames)
	}
	waiters := callsIn(&s.waiters)
	for i, c := range waiters[:min(len(waiters), maxListed)] {
		printf("  waiter %d, for %s: %s, for %s, at\n", i+1, purpose(c), r.who(c), age(c))
		c.print(&output, waiterFrames)
	}
	if len(waiters) > maxListed {
		printf("  and %d more waiters\n", len(waiters)-maxListed)
	}
}

func (s *state) String() string {
	if s.key != nil {
		return fmt.Sprintf("key %.200q", s.key)
	}
	return fmt.Sprintf("the %s lock at %#x", s.pkg, s.address())
}

func (r reporter) who(c *call) string {
	goroutine := func(id uint64) string {
		if r.alive != nil && !r.alive[id] && c.since < r.asOf {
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
	if c.since == park.Stopped {
		return "an unknown time"
	}
	return (park.Now() - c.since).Round(time.Millisecond).String()
}
