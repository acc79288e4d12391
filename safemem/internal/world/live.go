package world

import (
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/thread"
)

// This file is for worlds whose program is the lock's real code. There a thread
// in Await is known to be blocked, which keeps runs short and shows deadlocks.

// RealCode is the Program that runs an instance.
type RealCode struct{ *thread.Instance }

// Start implements Program.
func (c RealCode) Start(t *Thread, failed bool) { t.Op = &c.Instance.Start(t.ID, failed).Op }

// Step implements Program.
func (c RealCode) Step(t *Thread, input uint64) uint64 { return c.Processes[t.ID].Step(input) }

// NewLive returns a world on a fresh lock, which the caller must close.
func (r *Rules) NewLive() *World {
	lock := r.NewInstance()
	return r.New(lock, RealCode{lock})
}

// Blocked reports whether t would only test a condition again, and read what
// it read last time.
func (w *World) Blocked(t *Thread) bool {
	reads := w.Lock.Processes[t.ID].BlockedOn
	return len(reads) > 0 && !slices.ContainsFunc(reads, func(read thread.Content) bool {
		return w.Flickers(read.Register) || w.Visible(t, read.Register) != read.Value
	})
}

// UsefulMoves returns the moves other than steps of blocked threads, in scratch.
func (w *World) UsefulMoves(scratch []Move) []Move {
	return slices.DeleteFunc(w.AppendMoves(scratch[:0]), func(m Move) bool {
		return m.Kind == Step && w.Blocked(&w.Each[m.Thread])
	})
}

// Standstill returns the violation if a thread competes, and nothing more need
// ever happen.
func (w *World) Standstill() *Violation {
	victim := -1
	for i := range w.Each {
		t := &w.Each[i]
		if t.OwesFlush() || t.OwesStep() && !w.Blocked(t) {
			return nil
		}
		if victim < 0 && t.Op.Phase.Competing() {
			victim = i
		}
	}
	if victim < 0 {
		return nil
	}
	return w.Stuck(victim, false)
}

// DoorwayWait returns where a thread is blocked in its doorway until a holder leaves, or nil.
func (w *World) DoorwayWait() *DoorwayWait {
	victim, held := -1, false
	for i := range w.Each {
		switch t := &w.Each[i]; {
		case t.OwesFlush():
			return nil
		case t.Op.Phase == thread.Critical:
			held = true
		case t.OwesStep() && !w.Blocked(t):
			return nil
		case t.Op.Phase == thread.InDoorway:
			victim = i
		}
	}
	if victim < 0 || !held {
		return nil
	}
	return &DoorwayWait{victim, w.Lock.Processes[victim].Site()}
}

// Advance calls Apply, and checks for a standstill.
func (w *World) Advance(m Move) *Violation {
	if v := w.Apply(m); v != nil {
		return v
	}
	return w.Standstill()
}

// Fingerprint spells out the whole state, if it can be read.
func (w *World) Fingerprint() (text []byte, ok bool) {
	if slices.ContainsFunc(w.Each, func(t Thread) bool { return t.Write != NotWriting || t.OwesFlush() }) {
		return nil, false
	}
	text, ok = w.Lock.Fingerprint(w.Values)
	for id := 0; ok && id < len(w.Each); id++ {
		text = append(text, 0)
		if w.Blocked(&w.Each[id]) {
			text[len(text)-1] = 1
		}
	}
	return text, ok
}

// HashOps tells apart states in which a thread is about to do something else.
func (w *World) HashOps() (hash uint64) {
	for i := range w.Each {
		hash = w.Each[i].Op.Hash(hash)
	}
	return hash
}
