package automaton

import (
	"slices"

	"github.com/fairlock/fairlock/internal/sim"
	"github.com/fairlock/fairlock/safemem/internal/source"
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// Far is the long tests of one automaton.
type Far struct {
	*Automaton
	loops, passages []cycle
}

// Far picks the cycles to test.
func (a *Automaton) Far() Far {
	return Far{a, a.cover(inPassage, false), a.cover(func(*Node) bool { return true }, true)}
}

// Loops returns a line in each loop.
func (f Far) Loops() (sites []*source.Site) {
	for _, c := range f.loops {
		sites = append(sites, f.Nodes[c.start].Site)
	}
	return sites
}

// Count goes round each cycle for sim.FarCount turns or passages, and then
// round the others, where a count that has grown may show.
func (f Far) Count() *Mismatch {
	for _, c := range slices.Concat(f.loops, f.passages) {
		turns := sim.FarCount/min(max(c.passages, 1), 2) + 1
		test := func(recording bool) *walk {
			w := f.startAt(c.start, recording)
			defer w.process.Kill()
			w.circle(c, turns)
			f.tour(w)
			return w
		}
		if test(false).lost { // to record each run would take most of the time
			again := test(true)
			if !again.lost {
				watch.NotDeterministic(f.id, f.siteNear(f.Nodes[c.start]))
			}
			return &Mismatch{f.Automaton, again.history, true}
		}
	}
	return nil
}

// Linger leaves the thread in each loop while pause runs, in case it has a deadline.
func (f Far) Linger(pause func() *Mismatch) *Mismatch {
	var walks []*walk
	for _, c := range f.loops {
		w := f.startAt(c.start, true)
		defer w.process.Kill()
		w.circle(c, 2)
		walks = append(walks, w)
	}
	if m := pause(); m != nil {
		return m
	}
	for i, w := range walks {
		w.circle(f.loops[i], longProbe) // it may look at the clock only now and then
		if f.tour(w); w.lost {
			return &Mismatch{f.Automaton, w.history, true}
		}
	}
	return nil
}

func (a *Automaton) startAt(node int, recording bool) *walk {
	h := a.historyOf(node)
	w := a.startWalk(h.Failed, recording)
	defer killIfCut(w.process)
	w.feedAll(h.Inputs)
	return w
}

// circle goes round c, and back to its start whenever an Other edge leads off it.
func (w *walk) circle(c cycle, turns int) {
	for ; turns > 0 && !w.lost; turns-- {
		way, ok := w.wayTo(w.at, c.start, anyEdge)
		if !ok {
			return
		}
		if w.feed(inputsOf(way), len(way)); w.at == c.start {
			turns -= w.feed(c.inputs, turns*len(c.inputs)) / len(c.inputs)
		}
	}
}

// tour ends w's passage, and then takes each cycle once.
func (f Far) tour(w *walk) {
	if way := f.path(w.at, anyEdge, func(e *Edge) bool { return !inPassage(f.Nodes[e.To]) || f.Nodes[e.To].Op.Kind == thread.Done }); way != nil {
		w.feed(inputsOf(way), len(way))
	}
	for _, c := range slices.Concat(f.passages, f.loops) {
		w.circle(c, 1)
	}
}
