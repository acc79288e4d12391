package automaton

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// Far is the long tests of one automaton.
type Far struct {
	*Automaton
	loops, passages         []cycle
	loopPairs, passagePairs []cycle

	// Unpaired counts the pairs of cycles that Count leaves out.
	Unpaired int
}

// Far picks the cycles to test.
func (a *Automaton) Far() Far {
	f := Far{Automaton: a, loops: a.cover(inPassage, false), passages: a.cover(anyNode, true)}
	var loopsLeft, passagesLeft int
	f.loopPairs, loopsLeft = a.pairs(f.loops, inPassage)
	f.passagePairs, passagesLeft = a.pairs(f.passages, anyNode)
	f.Unpaired = loopsLeft + passagesLeft
	return f
}

// PairTurns is how often Count goes round each pair of cycles.
func PairTurns(testTurns int) int { return testTurns / 8 }

// WanderSteps is the length of its other walks: within a loop, and from passage to passage.
func WanderSteps(testTurns int) (inLoop, across int) { return 2 * testTurns, 8 * testTurns }

// Loops returns a line in each loop.
func (f Far) Loops() (lines []string) {
	for _, c := range f.loops {
		lines = append(lines, f.Nodes[c.start].Site.String())
	}
	return lines
}

// Count makes each long test: it repeats each cycle, and each pair of them, and wanders in each
// style. After each it goes round all cycles, where a count that has grown may show.
func (f Far) Count() (m *Mismatch) {
	repeat := func(cycles []cycle, turns func(cycle) int, allowed time.Duration, unit string) {
		for _, c := range cycles {
			if m == nil {
				m = f.test(c.start, turns(c)+1, allowed, unit, func() driver { return func(w *walk, n int) { w.circle(c, n) } })
			}
		}
	}
	wander := func(regions []region, steps int) {
		for _, r := range regions {
			for i := 0; i < len(styles) && m == nil; i++ {
				m = f.test(r.start, steps, watch.ShortTest, "steps of a walk", func() driver {
					choose := styles[i](rand.New(rand.NewPCG(uint64(f.id), 0)))
					return func(w *walk, n int) { w.wander(r, choose, n) }
				})
			}
		}
	}
	alone := func(c cycle) int { return f.subject.TestTurns / min(max(c.passages, 1), 2) }
	paired := func(cycle) int { return PairTurns(f.subject.TestTurns) }
	inLoop, across := WanderSteps(f.subject.TestTurns)
	repeat(f.loops, alone, watch.LongTest, "turns of a loop")
	repeat(f.passages, alone, watch.ShortTest, "passages")
	repeat(slices.Concat(f.loopPairs, f.passagePairs), paired, watch.ShortTest, "turns of a pair")
	wander(f.regions(f.loops, inPassage), inLoop)
	wander(f.regions(f.passages, anyNode), across)
	return m
}

// driver takes a walk on by so many turns or steps. Each that a test makes does the same.
type driver func(w *walk, count int)

func (f Far) test(start, count int, allowed time.Duration, unit string, newDriver func() driver) *Mismatch {
	outOfTime := f.subject.Watch.Allow(allowed, unit)
	run := func(recording bool) *walk {
		w, drive := f.startAt(start, recording), newDriver()
		defer w.process.Kill()
		for made := 0; made < count && !w.lost; {
			if !recording && made > 0 && outOfTime(made) {
				count = made
				break
			}
			some := min(count-made, 16+made/8)
			drive(w, some)
			made += some
		}
		f.tour(w)
		return w
	}
	if !run(false).lost { // to record each run would take most of the time
		return nil
	}
	again := run(true)
	if !again.lost {
		watch.NotDeterministic(f.id, f.siteNear(f.Nodes[start]))
	}
	return &Mismatch{f.Automaton, again.history, true}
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
		outOfTime := f.subject.Watch.Allow(watch.ShortTest, "")
		for made := 0; made < longProbe && !outOfTime(made); made += shortProbe { // it may look at the clock only now and then
			w.circle(f.loops[i], shortProbe)
		}
		f.tour(w)
		if w.lost {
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
		w.feed(inputsOf(way), len(way))
		if w.at == c.start {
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
