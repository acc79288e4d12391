//go:build fairlockdebug

package holds

import (
	"slices"
	"time"
)

// link says that a waiter cannot go on before a blocker, which holds its lock or waits ahead.
type link struct {
	waiter, blocker *call
	holds           bool
}

// ringSearch follows each wait to those that must end before it can. It visits a wait only
// once, however many searches start, so one scan takes time in proportion to the waits.
type ringSearch struct {
	byOwner  map[uint64][]*call
	byTicket map[*ticket][]*call // of tickets that no goroutine waits for
	links    map[*call][]link    // of the waits that have not been visited
	path     []link
	onPath   map[*call]int // the index of the wait's link in path
}

// fewHolders can be linked to every waiter, which makes for the shortest rings.
const fewHolders = 8

func (r *ringSearch) init() {
	r.byOwner, r.byTicket = map[uint64][]*call{}, map[*ticket][]*call{}
	r.links, r.onPath = map[*call][]link{}, map[*call]int{}
	for _, s := range locks.all {
		if s.waiters.Len() > 0 {
			r.addLock(s)
		}
	}
}

// addLock links each waiter to the holders that conflict with it, and then to the nearest
// waiters ahead that do. A writer that waits ahead leads on to all before it.
func (r *ringSearch) addLock(s *state) {
	holders := s.allHolds()
	var writerAhead *call
	var readersAhead []*call // since writerAhead
	for _, w := range callsIn(&s.waiters) {
		var links []link
		if len(holders) <= fewHolders || !w.shared && writerAhead == nil {
			for _, h := range holders {
				if !w.shared || !h.shared {
					links = append(links, link{w, h, true})
				}
			}
		}
		if writerAhead != nil {
			links = append(links, link{w, writerAhead, false})
		}
		if w.shared {
			readersAhead = append(readersAhead, w)
		} else {
			for _, reader := range readersAhead {
				links = append(links, link{w, reader, false})
			}
			writerAhead, readersAhead = w, nil
		}
		r.links[w] = links
		if id := w.owner(); id != 0 {
			r.byOwner[id] = append(r.byOwner[id], w)
		} else {
			r.byTicket[w.ticket] = append(r.byTicket[w.ticket], w)
		}
	}
}

// newRingAt returns a ring that an overdue waiter of s leads to, unless that has been reported.
func (r *ringSearch) newRingAt(s *state, now time.Duration) (found []link) {
	for _, w := range callsIn(&s.waiters) {
		if !w.overdue(now) || w.searched {
			continue
		}
		w.searched = true
		if r.links == nil {
			r.init()
		}
		if found != nil {
			continue
		}
		ring := slices.Clone(r.from(w))
		r.path = r.path[:0]
		clear(r.onPath)
		if !slices.ContainsFunc(ring, func(l link) bool { return l.waiter.ringReported }) {
			found = ring
		}
	}
	return found
}

func (r *ringSearch) from(w *call) []link {
	if i, ok := r.onPath[w]; ok {
		return r.path[i:]
	}
	links := r.links[w]
	delete(r.links, w)
	r.onPath[w] = len(r.path)
	for _, l := range links {
		r.path = append(r.path, l)
		if ring := r.through(l); ring != nil {
			return ring
		}
		r.path = r.path[:len(r.path)-1]
	}
	delete(r.onPath, w)
	return nil
}

// through goes on to the waits that keep l's blocker from ending.
func (r *ringSearch) through(l link) []link {
	owner := l.blocker.owner()
	next := slices.Concat(r.byOwner[owner], r.byTicket[l.blocker.ticket])
	if !l.holds {
		next = append(next, l.blocker)
	}
	for _, w := range next {
		if ring := r.from(w); ring != nil {
			return ring
		}
	}
	delete(r.byOwner, owner) // they lead to no ring
	delete(r.byTicket, l.blocker.ticket)
	return nil
}
