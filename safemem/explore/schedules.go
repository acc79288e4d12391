package explore

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
)

// maxRunSteps, for each passage of each thread, ends a run that would not end.
const maxRunSteps = 2000

// everySchedule is the Schedules search: depth first, with a fresh lock for
// each run.
//
// It cannot read threads' local variables, so it names a state by how it came
// about: what each thread has read, and from which write. If the code has no
// data race, runs that agree on that are in the same state. When all threads are
// at a Checkpoint it can read the whole state, and the past is forgotten.
func (s *search) everySchedule() Result {
	d := &depthFirst{search: s, visited: map[digest]int{}}
	for {
		if moves, v := d.run(); v != nil {
			return s.confirm(s.shorten(plan{moves, noCycle}, v.property), nil)
		}
		for len(d.forks) > 0 && len(d.forks[len(d.forks)-1].moves) == 1 {
			d.forks = d.forks[:len(d.forks)-1]
		}
		if len(d.forks) == 0 {
			break
		}
		last := &d.forks[len(d.forks)-1]
		last.moves = last.moves[1:]
	}
	if d.pruned {
		return s.unviolated(fmt.Sprintf("tried only the runs with up to %d preemptions", s.Preemptions))
	}
	return s.unviolated("")
}

type depthFirst struct {
	*search
	forks   []fork         // one for each step of the present run
	visited map[digest]int // the fewest preemptions by which each state was reached
	pruned  bool
}

// fork is a state of the present run, and the moves still to try from it. The
// first is the one that the run takes.
type fork struct {
	moves []move
	name  digest // of the state's fingerprint, if it has one
	ops   uint64 // a hash of the threads' ops, to catch code that is not deterministic
}

// run follows the forks, and goes on until it meets a known state or ends.
func (d *depthFirst) run() ([]move, *violation) {
	w := d.newLiveWorld()
	defer w.lock.close()
	l := lineage{threads: make([]digest, d.Threads)}
	var taken, scratch []move
	running, preemptions := -1, 0
	for depth := 0; ; depth++ {
		d.poll()
		if running >= 0 && !w.midPassage(&w.threads[running]) {
			running = -1
		}
		if depth == len(d.forks) {
			if scratch = w.usefulMoves(scratch); !d.branch(w, &l, scratch, running, preemptions) {
				return nil, nil
			}
		} else if d.forks[depth].ops != w.hashOps() {
			fail(fmt.Errorf("%w: two runs of one schedule differ after %d steps", ErrNotDeterministic, depth))
		}
		l.restart(d.forks[depth].name)
		m := d.forks[depth].moves[0]
		if m.kind == step {
			if running >= 0 && m.thread != running {
				preemptions++
			}
			running = m.thread
		}
		taken = append(taken, m)
		if v := l.advance(w, m); v != nil {
			return taken, v
		}
	}
}

// midPassage reports whether a switch away from t would be a preemption.
func (w *world) midPassage(t *thread) bool {
	return t.op.phase != idle && t.op.phase != critical && !w.blocked(t) && w.outcomes(t) > 0
}

func (w *world) hashOps() (hash uint64) {
	for i := range w.threads {
		o := w.threads[i].op
		hash = mix(hash, o.value^uint64(o.kind)<<56^uint64(o.register)<<32)
	}
	return hash
}

// branch adds a fork for a state, and reports false if the run can end there.
func (d *depthFirst) branch(w *world, l *lineage, moves []move, running, preemptions int) bool {
	if len(d.forks) > maxRunSteps*d.Threads*d.Passages {
		panic(cutShort{fmt.Sprintf("a run had not ended after %d steps: does a thread wait outside Await?", len(d.forks))})
	}
	if d.Preemptions == 0 {
		running, preemptions = -1, 0
	}
	var name digest
	if text, ok := w.fingerprint(); ok {
		sum := sha256.Sum256(text)
		name = digest{binary.LittleEndian.Uint64(sum[:]), binary.LittleEndian.Uint64(sum[8:])}
	}
	l.restart(name)
	state := l.digest(w).with(uint64(running), 0)
	if fewest, ok := d.visited[state]; ok && fewest <= preemptions {
		return false
	} else if !ok {
		d.count(64 * int64(len(d.visited)))
	}
	d.visited[state] = preemptions
	if running >= 0 && preemptions == d.Preemptions {
		all := len(moves)
		moves = slices.DeleteFunc(moves, func(m move) bool { return m.kind == step && m.thread != running })
		d.pruned = d.pruned || len(moves) < all
	}
	if len(moves) > 0 {
		d.forks = append(d.forks, fork{slices.Clone(moves), name, w.hashOps()})
	}
	return len(moves) > 0
}
