package explore

import "slices"

// This file is for worlds whose program is the lock's real code. There a thread
// in Await is known to be blocked, which keeps runs short and shows deadlocks.

func (s *search) newLiveWorld() *world {
	lock := s.newInstance()
	return s.newWorld(lock, lock)
}

// blocked reports whether t would only test a condition again, and read what
// it read last time.
func (w *world) blocked(t *thread) bool {
	reads := w.lock.processes[t.id].blockedOn
	return len(reads) > 0 && !slices.ContainsFunc(reads, func(read content) bool {
		return w.flickers(read.register) || w.visible(t, read.register) != read.value
	})
}

// usefulMoves returns the moves other than steps of blocked threads, in scratch.
func (w *world) usefulMoves(scratch []move) []move {
	return slices.DeleteFunc(w.appendMoves(scratch[:0]), func(m move) bool {
		return m.kind == step && w.blocked(&w.threads[m.thread])
	})
}

// standstill returns the violation if a thread competes, and nothing more need
// ever happen.
func (w *world) standstill() *violation {
	victim := -1
	for i := range w.threads {
		t := &w.threads[i]
		if t.owesFlush() || t.owesStep() && !w.blocked(t) {
			return nil
		}
		if victim < 0 && t.op.phase.competing() {
			victim = i
		}
	}
	if victim < 0 {
		return nil
	}
	return w.search.stuck(victim, false)
}

// advance is apply, with the check for a standstill.
func (w *world) advance(m move) *violation {
	if v := w.apply(m); v != nil {
		return v
	}
	return w.standstill()
}
