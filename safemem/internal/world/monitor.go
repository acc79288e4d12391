package world

import (
	"fmt"

	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// Pass records how thread q has treated thread p during p's present wait. Its
// low bit says that q's present call of Lock began during the wait, and the
// rest count q's entries that the property bounds.
type Pass uint8

const (
	cameLater Pass = 1
	onePass   Pass = 2
)

func (w *World) pass(p, q int) *Pass { return &w.Passes[p*len(w.Each)+q] }

// observe checks the safety properties after t has left phase from.
func (w *World) observe(t *Thread, from thread.Phase) *Violation {
	if t.Op.Phase == thread.Critical && w.Properties&Exclusion != 0 {
		for i := range w.Each {
			if i != t.ID && w.Each[i].Op.Phase == thread.Critical && !bothShare(t, &w.Each[i]) {
				return &Violation{Exclusion, fmt.Sprintf("threads %d and %d are both in the critical section", i, t.ID)}
			}
		}
	}
	if w.Passes == nil {
		return nil
	}
	for p := range w.Each {
		if v := w.observeOrder(&w.Each[p], t, from); v != nil {
			return v
		}
	}
	return nil
}

// bothShare reports whether two threads are readers, which neither exclude nor overtake each other.
func bothShare(a, b *Thread) bool { return a.Op.Shares && b.Op.Shares }

// observeOrder updates what other and t have done to each other.
func (w *World) observeOrder(other, t *Thread, from thread.Phase) *Violation {
	to, limit := t.Op.Phase, Pass(w.Bound+1)*onePass
	theirs, ours := w.pass(other.ID, t.ID), w.pass(t.ID, other.ID)
	if other != t && other.Op.Phase == thread.Waiting && !bothShare(t, other) {
		if from == thread.Idle && w.Properties&BoundedEntries == 0 {
			*theirs |= cameLater
		}
		if to == thread.Critical && *theirs < limit && (*theirs&cameLater != 0 || w.Properties&BoundedEntries != 0) {
			*theirs += onePass
		}
		// A thread that may have given up was wronged only if it enters after all.
		if *theirs >= limit && !other.Op.MayQuit {
			return w.disorder(other.ID, t.ID)
		}
	}
	if to == thread.Critical && *ours >= limit {
		return w.disorder(t.ID, other.ID)
	}
	if to != thread.InDoorway && to != thread.Waiting {
		*theirs &^= cameLater
		*ours = 0
	}
	return nil
}

func (w *World) disorder(p, q int) *Violation {
	property, times := w.Properties&Order, w.Bound+1
	switch property {
	case FCFS:
		return &Violation{property, fmt.Sprintf("thread %d called Lock after thread %d had ended its doorway, and entered first", q, p)}
	case BoundedOvertaking:
		return &Violation{property, fmt.Sprintf("thread %d overtook thread %d %d times in one wait", q, p, times)}
	default:
		return &Violation{property, fmt.Sprintf("thread %d entered %d times during one wait of thread %d", q, times, p)}
	}
}

// Stuck is the violation of a run that goes on for ever without thread p
// getting through. entries says whether other threads keep entering.
func (r *Rules) Stuck(p int, entries bool) *Violation {
	switch {
	case !entries && r.Properties&NoDeadlock != 0:
		return &Violation{NoDeadlock, fmt.Sprintf("deadlock: thread %d competes for ever, and no thread enters", p)}
	case r.Properties&NoStarvation != 0:
		return &Violation{NoStarvation, fmt.Sprintf("thread %d starves: it competes for ever", p)}
	}
	return nil
}

// OwesStep says what weak fairness asks of a run that stays in a cycle: a thread
// between passages need not start another.
func (t *Thread) OwesStep() bool { return t.Op.Phase != thread.Idle }

// OwesFlush says the same of its store buffer.
func (t *Thread) OwesFlush() bool { return len(t.Buffer.Stores) > 0 }

// DoorwayWait is a line at which a thread can wait in its doorway for as long as
// another stays in the critical section. Order is promised only from the end of a
// doorway, so any lock would keep it by putting that after its wait. A doorway may
// still wait for a guard that nobody keeps for so long.
type DoorwayWait struct {
	Thread int
	At     fmt.Stringer
}

// CheckDoorway ends the search unless the order properties mean something for the
// lock. wait may be nil.
func (r *Rules) CheckDoorway(wait *DoorwayWait) {
	where := ""
	if wait != nil {
		where = fmt.Sprintf(": thread %d waits at %v for another to leave the critical section", wait.Thread, wait.At)
	}
	switch {
	case r.Properties&Order == 0:
	case !r.EndsDoorway:
		watch.Fail("order means nothing for a lock that never calls EndDoorway%s", where)
	case wait != nil:
		watch.Fail("order means nothing for a lock that waits before it calls EndDoorway%s", where)
	}
}
