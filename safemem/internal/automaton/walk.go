package automaton

import "github.com/fairlock/fairlock/safemem/internal/thread"

// walk runs a thread's real code alone, and checks each of its steps against the automaton.
type walk struct {
	*Automaton
	process *thread.Process
	at      int
	lost    bool // the automaton has no edge for the code's last step, which left node at

	steps     int
	history   History // with its inputs only if recording
	recording bool
}

// startWalk returns a walk whose process the caller kills.
func (a *Automaton) startWalk(failed, recording bool) *walk {
	h := History{Failed: failed}
	return &walk{Automaton: a, process: a.run(h), at: Root(failed), history: h, recording: recording}
}

// feed gives the thread inputs, round and round, for some steps. It stops early if
// the walk is lost, or has taken an Other edge. It returns the steps taken.
func (w *walk) feed(inputs []uint64, steps int) (done int) {
	for next, astray := 0, false; done < steps && !astray && !w.lost; {
		w.Follow(w.at, inputs[next]) // learn the edge now, since Run's callback must not start a Process
		var e *Edge
		w.process.Run(func() (uint64, bool) {
			if e != nil {
				taken := w.Match(e, w.process)
				w.lost = taken == nil
				if w.lost {
					return 0, false
				}
				w.at, astray, done = taken.To, taken != e, done+1
				if astray || done == steps {
					return 0, false
				}
			}
			e = w.Nodes[w.at].edge(inputs[next])
			if e == nil {
				return 0, false
			}
			w.steps++
			if w.recording {
				w.history.Inputs = append(w.history.Inputs, e.Input)
			}
			next++
			if next == len(inputs) {
				next = 0
			}
			return e.Input, true
		})
	}
	return done
}

// feedAll gives the thread each input once, whichever edges it takes.
func (w *walk) feedAll(inputs []uint64) {
	for len(inputs) > 0 && !w.lost {
		inputs = inputs[w.feed(inputs, len(inputs)):]
	}
}
