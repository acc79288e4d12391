package explore

import "fmt"

// pass records how thread q has treated thread p during p's present wait. Its
// low bit says that q's present call of Lock began during the wait, and the
// rest count q's entries that the property bounds.
type pass uint8

const (
	cameLater pass = 1
	onePass   pass = 2
)

func (w *world) pass(p, q int) *pass { return &w.passes[p*len(w.threads)+q] }

// observe checks the safety properties after t has left phase from.
func (w *world) observe(t *thread, from phase) *violation {
	if t.op.phase == critical && w.search.Properties&Exclusion != 0 {
		for i := range w.threads {
			if i != t.id && w.threads[i].op.phase == critical {
				return &violation{Exclusion, fmt.Sprintf("threads %d and %d are both in the critical section", i, t.id)}
			}
		}
	}
	if w.passes == nil {
		return nil
	}
	for p := range w.threads {
		if v := w.observeOrder(&w.threads[p], t, from); v != nil {
			return v
		}
	}
	return nil
}

// observeOrder updates what other and t have done to each other.
func (w *world) observeOrder(other, t *thread, from phase) *violation {
	s, to := w.search, t.op.phase
	limit := pass(s.Bound+1) * onePass
	theirs, ours := w.pass(other.id, t.id), w.pass(t.id, other.id)
	if other != t && other.op.phase == waiting {
		if from == idle && s.Properties&BoundedEntries == 0 {
			*theirs |= cameLater
		}
		if to == critical && *theirs < limit && (*theirs&cameLater != 0 || s.Properties&BoundedEntries != 0) {
			*theirs += onePass
		}
		// A thread that may have given up was wronged only if it enters after all.
		if *theirs >= limit && !other.op.mayQuit {
			return w.disorder(other.id, t.id)
		}
	}
	if to == critical && *ours >= limit {
		return w.disorder(t.id, other.id)
	}
	if to != inDoorway && to != waiting {
		*theirs &^= cameLater
		*ours = 0
	}
	return nil
}

func (w *world) disorder(p, q int) *violation {
	property, times := w.search.Properties&orderProperties, w.search.Bound+1
	switch property {
	case FCFS:
		return &violation{property, fmt.Sprintf("thread %d called Lock after thread %d had ended its doorway, and entered first", q, p)}
	case BoundedOvertaking:
		return &violation{property, fmt.Sprintf("thread %d overtook thread %d %d times in one wait", q, p, times)}
	default:
		return &violation{property, fmt.Sprintf("thread %d entered %d times during one wait of thread %d", q, times, p)}
	}
}

// stuck is the violation of a run that goes on for ever without thread p
// getting through. entries says whether other threads keep entering.
func (s *search) stuck(p int, entries bool) *violation {
	switch {
	case !entries && s.Properties&NoDeadlock != 0:
		return &violation{NoDeadlock, fmt.Sprintf("deadlock: thread %d competes for ever, and no thread enters", p)}
	case s.Properties&NoStarvation != 0:
		return &violation{NoStarvation, fmt.Sprintf("thread %d starves: it competes for ever", p)}
	}
	return nil
}

// owesStep and owesFlush say what weak fairness asks of a run that stays in a
// cycle: a thread between passages need not start another.
func (t *thread) owesStep() bool  { return t.op.phase != idle }
func (t *thread) owesFlush() bool { return len(t.buffer.stores) > 0 }
