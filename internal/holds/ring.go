//go:build fairlockdebug

package holds

import "slices"

// link says that a waiter cannot go on before a blocker, which holds its lock or waits ahead.
type link struct {
	waiter, blocker *call
	holds           bool
}

// ringSearch follows waits from each to those that must end first.
type ringSearch struct {
	byOwner  map[uint64][]*call
	byTicket map[*ticket][]*call
	seen     map[*call]bool
	path     []link
}

// findRing returns a ring of waits that start leads to, or nil.
func findRing(start *call) []link {
	s := ringSearch{byOwner: map[uint64][]*call{}, byTicket: map[*ticket][]*call{}, seen: map[*call]bool{}}
	for _, lock := range locks {
		for _, w := range callsIn(&lock.waiters) {
			if id := w.owner(); id != 0 {
				s.byOwner[id] = append(s.byOwner[id], w)
			} else {
				s.byTicket[w.ticket] = append(s.byTicket[w.ticket], w)
			}
		}
	}
	return s.from(start)
}

func (s *ringSearch) from(w *call) []link {
	if s.seen[w] {
		if i := slices.IndexFunc(s.path, func(l link) bool { return l.waiter == w }); i >= 0 {
			return s.path[i:]
		}
		return nil
	}
	s.seen[w] = true
	for _, l := range linksOf(w) {
		next := slices.Concat(s.byOwner[l.blocker.owner()], s.byTicket[l.blocker.ticket])
		if !l.holds {
			next = append(next, l.blocker)
		}
		s.path = append(s.path, l)
		for _, n := range next {
			if ring := s.from(n); ring != nil {
				return ring
			}
		}
		s.path = s.path[:len(s.path)-1]
	}
	return nil
}

// linksOf lists the holders that conflict with w, and then the nearest waiters ahead that do.
func linksOf(w *call) (links []link) {
	for _, h := range callsIn(&locks[w.lock.word].holders) {
		if !w.shared || !h.shared {
			links = append(links, link{w, h, true})
		}
	}
	for e := w.element.Prev(); e != nil; e = e.Prev() {
		ahead := e.Value.(*call)
		if !w.shared || !ahead.shared {
			links = append(links, link{w, ahead, false})
		}
		if !ahead.shared { // it leads on to those before it
			break
		}
	}
	return links
}

// holdsAny reports whether a goroutine holds some lock. If not, nobody waits for it.
func holdsAny(goroutine uint64) bool {
	for _, lock := range locks {
		if slices.ContainsFunc(callsIn(&lock.holders), func(h *call) bool { return h.owner() == goroutine }) {
			return true
		}
	}
	return false
}
