// Package schedules has the searches that run all threads' real code together, with
// a fresh lock for each run: every schedule, or random ones.
package schedules

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/replay"
	"github.com/fairlock/fairlock/safemem/internal/source"
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// maxRunSteps is the most steps that a run may take for each passage of each thread.
const maxRunSteps = 2000

// Every is the Schedules search, depth first. If preemptions is 0, they are not limited.
//
// It cannot read threads' local variables, so it names a state by how it came
// about: what each thread has read, and from which write. If the code has no
// data race, runs that agree on that are in the same state. When all threads are
// at a Checkpoint it can read the whole state, and the past is forgotten.
func Every(rules *world.Rules, preemptions int) replay.Outcome {
	d := &depthFirst{Rules: rules, limit: preemptions, visited: map[digest]int{}, waits: map[wait][]world.Move{}}
	d.Watch.Hint = func() string {
		return fmt.Sprintf(": the runs were parting at %v. Set Preemptions, or keep all state in fields and call Checkpoint "+
			"between accesses, so that runs which reach the same state are merged.%s", d.parting, watch.TryLess)
	}
	for {
		if moves, v := d.run(); v != nil {
			return replay.Shorten(rules, moves, v.Property)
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
	d.CheckDoorway(d.doorwayWait)
	if d.pruned {
		return replay.Outcome{Gap: fmt.Sprintf("tried only the runs with up to %d preemptions", preemptions)}
	}
	return d.audit()
}

type depthFirst struct {
	*world.Rules
	limit   int
	forks   []fork         // one for each step of the present run
	visited map[digest]int // the fewest preemptions by which each state was reached
	pruned  bool

	doorwayWait *world.DoorwayWait
	waits       map[wait][]world.Move // a run that leads to each
	merged      bool                  // some state was known by its fingerprint alone
	parting     *source.Site          // the last access at which a run took a new way
	spinning    *source.Site          // where a run came back to a state of its own
}

// fork is a state of the present run, and the moves still to try from it. The
// first is the one that the run takes.
type fork struct {
	moves []world.Move
	name  digest // of the state's fingerprint, if it has one
	ops   uint64 // a hash of the threads' ops, to catch code that is not deterministic
}

// run follows the forks, and goes on until it meets a known state or ends.
func (d *depthFirst) run() (taken []world.Move, v *world.Violation) {
	w := d.NewLive()
	defer w.Lock.Close()
	l := lineage{threads: make([]digest, d.Threads)}
	var scratch []world.Move
	var last *source.Site
	running, preemptions := -1, 0
	lastStep := d.lastSteps()
	for depth := 0; v == nil; depth++ {
		if running >= 0 && !midPassage(w, &w.Each[running]) {
			running = -1
		}
		if depth == len(d.forks) {
			d.note(w, taken)
			scratch = w.UsefulMoves(scratch)
			if !d.branch(w, &l, scratch, running, preemptions, last) {
				break
			}
		} else if d.forks[depth].ops != w.HashOps() {
			diverged(w, taken)
		}
		l.restart(d.forks[depth].name)
		m := d.forks[depth].moves[0]
		if m.Kind == world.Step {
			if running >= 0 && m.Thread != running {
				preemptions++
			}
			running = m.Thread
		}
		p := w.Lock.Processes[m.Thread]
		p.Vouching = depth >= lastStep[m.Thread] // which is slow, and counts only until its next step
		if depth == len(d.forks)-1 && p.Op.Kind.Accesses() && (!d.pruned || depth >= maxRunSteps) {
			last = p.Site() // which is slow, and also shows thread.Subject.Chance where to look
			d.parting = last
		}
		taken = append(taken, m)
		v = l.advance(w, m)
	}
	return taken, v
}

// lastSteps returns the depth of each thread's last step among the forks.
func (d *depthFirst) lastSteps() []int {
	last := make([]int, d.Threads)
	for depth := range d.forks {
		if m := d.forks[depth].moves[0]; m.Kind == world.Step {
			last[m.Thread] = depth
		}
	}
	return last
}

// diverged ends the search: the last of the moves taken has not done as it did before.
func diverged(w *world.World, taken []world.Move) {
	id := 0
	if len(taken) > 0 {
		id = taken[len(taken)-1].Thread
	}
	near := w.Lock.Processes[id].Site()
	if again, _ := replay.Run(w.Rules, world.Once(taken)); !w.Each[id].Op.Kind.Accesses() && again.Trace.LastSite(id) != nil {
		near = again.Trace.LastSite(id)
	}
	watch.NotDeterministic(id, near)
}

// midPassage reports whether a switch away from t would be a preemption.
func midPassage(w *world.World, t *world.Thread) bool {
	return t.Op.Phase != thread.Idle && t.Op.Phase != thread.Critical && !w.Blocked(t) && w.CanStep(t)
}

// note records where threads are blocked in this state, for audit and CheckDoorway.
func (d *depthFirst) note(w *world.World, taken []world.Move) {
	if d.doorwayWait == nil && d.Properties&world.Order != 0 {
		d.doorwayWait = w.DoorwayWait()
	}
	if len(taken) == 0 || d.pruned {
		return
	}
	if t := &w.Each[taken[len(taken)-1].Thread]; w.Blocked(t) {
		if at := (wait{t.ID, w.Lock.Processes[t.ID].Site(), t.Op.Register}); d.waits[at] == nil {
			d.waits[at] = slices.Clone(taken)
		}
	}
}

// branch adds a fork for a state, and reports false if the run can end there.
func (d *depthFirst) branch(w *world.World, l *lineage, moves []world.Move, running, preemptions int, last *source.Site) bool {
	if len(d.forks) > maxRunSteps*d.Threads*d.Passages {
		watch.Cut("a run had not ended after %d steps, at %v: does a thread wait outside Await?", len(d.forks), last)
	}
	if d.limit == 0 {
		running, preemptions = -1, 0
	}
	var name digest
	text, named := w.Fingerprint()
	if named {
		sum := sha256.Sum256(text)
		name = digest{binary.LittleEndian.Uint64(sum[:]), binary.LittleEndian.Uint64(sum[8:])}
	}
	l.restart(name)
	state := l.digest(w).with(uint64(running), 0)
	if fewest, ok := d.visited[state]; ok && fewest <= preemptions {
		d.merged = d.merged || named
		if named && d.spinning == nil && slices.ContainsFunc(d.forks, func(f fork) bool { return f.name == name }) {
			d.spinning = last
		}
		return false
	} else if !ok {
		d.Watch.Count()
		d.Watch.Reserve(64*int64(len(d.visited)) + 192*int64(len(d.forks)))
	}
	d.visited[state] = preemptions
	if running >= 0 && preemptions == d.limit {
		all := len(moves)
		moves = slices.DeleteFunc(moves, func(m world.Move) bool { return m.Kind == world.Step && m.Thread != running })
		d.pruned = d.pruned || len(moves) < all
	}
	if len(moves) > 0 {
		d.forks = append(d.forks, fork{slices.Clone(moves), name, w.HashOps()})
	}
	return len(moves) > 0
}
