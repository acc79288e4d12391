package lha

import "github.com/fairlock/fairlock/internal/algorithm"

// Steps 39 to 46 bring back a thread that has failed. Their numbers are those of
// the figures cited in lha.go.

// Reset starts the recovery of thread p, whose state may be anything.
func (a *fourBits) Reset(p int) {
	t := a.thread(p)
	clear(t.copied)
	t.stage, t.nextBit, t.rival = recoveringDoorways, 0, 0

	a.inDoorway.Store(p, false) // 39
	a.claims.Store(p, false)    // 40
	a.turns.Store(2*p, false)   // 41
	a.turns.Store(2*p+1, false) // 42
	a.mem.Fence()               // or a rival could copy a stale turn bit unseen, and wait on its next use
}

// Rejoin resumes the recovery of thread p, and reports whether it has ended.
func (a *fourBits) Rejoin(p int) bool {
	t := a.thread(p)
	switch t.stage {
	case recoveringDoorways:
		t.rival = a.inDoorway.Find(t.rival, a.n) // 43-44
		if t.rival < a.n {
			return false
		}
		t.stage, t.rival = recoveringTurns, 0
		fallthrough

	case recoveringTurns:
		t.rival = a.turns.Find(t.rival, 2*a.n) // 45-46
		if t.rival < 2*a.n {
			return false
		}
		t.stage, t.rival = idle, 0
	}
	return true
}

var _ algorithm.Recoverer = (*fourBits)(nil)
