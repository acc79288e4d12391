//go:build fairlockdebug

package holds

import (
	"fmt"
	"os"
	"strings"
)

// checksOrder is false if FAIRLOCK_ORDER has turned off all that is in this file.
var checksOrder = func() bool {
	switch text := os.Getenv("FAIRLOCK_ORDER"); strings.ToLower(text) {
	case "", "on", "1", "true":
	case "off", "0", "false":
		return false
	default:
		fmt.Fprintf(os.Stderr, "fairlock: FAIRLOCK_ORDER=%q is neither on nor off; using on\n", text)
	}
	return true
}()

const (
	// maxHoldsChecked is how many of a goroutine's latest holds each call is set against. The
	// older ones lead to it through those.
	maxHoldsChecked = 8

	maxWarnings  = 1000
	maxHandOvers = 1 << 14
)

var (
	warned = map[site]bool{} // by the stacks that were involved

	// handOvers are the stacks whose holds another goroutine has been seen to end. The
	// goroutine that takes such a hold does not wait with it, so it orders nothing.
	handOvers = map[site]bool{}
)

func noteHandOver(hold *call) {
	if checksOrder && len(handOvers) < maxHandOvers {
		handOvers[hold.site()] = true
	}
}

// isOwn reports whether a hold is known to stand, and to be its goroutine's to end.
func (c *call) isOwn() bool { return c.guesses == c.lock.state().guesses && !handOvers[c.site()] }

// isNews reports whether no warning has been given for those stacks, and notes that one now is.
func isNews(stacks site) bool {
	if warned[stacks] || len(warned) >= maxWarnings {
		return false
	}
	warned[stacks] = true
	return true
}

// checkSecondRead warns if c asks to read a lock that its goroutine is reading already.
func checkSecondRead(s *state, c *call) {
	own := s.readers[c.goroutine]
	if !checksOrder || !c.shared || own == nil {
		return
	}
	hold := own[len(own)-1]
	if !hold.isOwn() || !isNews(pairOf(hold.origin, c.origin)) {
		return
	}
	printf("fairlock: possible deadlock: goroutine %d calls RLock on %v, which it holds for reading already\n", c.goroutine, s)
	printf("  If a writer comes between the two calls, it and this goroutine wait for each other. The first call was at\n")
	hold.print(&output, deepest)
	printf("  and the second at\n")
	c.print(&output, deepest)
	printf("\n")
}

func pairOf(held, asked origin) site { return 3*held.site() + asked.site() }

// checkOrder notes that a goroutine may wait for s while it has its present holds, and warns
// if that closes a cycle. If the wait is for a ticket, that ticket's own holds do not count.
func checkOrder(s *state, asked origin, t *ticket) {
	own := heldBy.all[asked.goroutine]
	if !checksOrder || own == nil {
		return
	}
	e := own.Back()
	for range min(own.Len(), maxHoldsChecked) {
		hold := e.Value.(*call)
		e = e.Prev()
		if hold.lock == s.Lock || t != nil && hold.ticket == t || !hold.isOwn() {
			continue
		}
		if cycle := orders.add(hold, s, asked); cycle != nil {
			warnOfCycle(cycle)
		}
	}
}

// warnOfCycle warns once for each set of stacks, however many locks or keys they are used with.
func warnOfCycle(cycle []*step) {
	var stacks site
	counted := map[site]bool{}
	for _, s := range cycle {
		if pair := pairOf(s.held, s.asked); !counted[pair] {
			counted[pair] = true
			stacks += pair
		}
	}
	if !isNews(stacks) {
		return
	}
	printf("fairlock: possible deadlock: %d locks have been taken in orders that form a cycle\n", len(cycle))
	for _, s := range cycle {
		printf("  goroutine %d held %s, since\n", s.asked.goroutine, s.from.name)
		s.held.print(&output, deepest)
		printf("  and then asked for %s, at\n", s.to.name)
		s.asked.print(&output, deepest)
	}
	printf("\n")
}
