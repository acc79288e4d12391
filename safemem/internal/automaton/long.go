package automaton

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// LongTests looks for counts that a thread keeps outside its fields, by running its loops for many turns.
type LongTests struct {
	*Automaton
	loops, passages         []cycle
	loopPairs, passagePairs []cycle

	// Unpaired counts the pairs of cycles that Count leaves out.
	Unpaired int
}

// LongTests picks the cycles to test.
func (a *Automaton) LongTests() LongTests {
	t := LongTests{Automaton: a, loops: a.cover(inPassage, false), passages: a.cover(anyNode, true)}
	var loopsLeft, passagesLeft int
	t.loopPairs, loopsLeft = a.pairs(t.loops, inPassage)
	t.passagePairs, passagesLeft = a.pairs(t.passages, anyNode)
	t.Unpaired = loopsLeft + passagesLeft
	return t
}

// PairTurns is how often Count goes round each pair of cycles.
func PairTurns(testTurns int) int { return testTurns / 8 }

// WanderSteps is the length of Count's random walks: within a loop, and from passage to passage.
func WanderSteps(testTurns int) (inLoop, across int) { return 2 * testTurns, 8 * testTurns }

// Loops returns a line in each loop.
func (t LongTests) Loops() (lines []string) {
	for _, c := range t.loops {
		lines = append(lines, t.Nodes[c.start].Site.String())
	}
	return lines
}

// Count makes each long test: it repeats each cycle, and each pair of them, and wanders in each
// style. After each it goes round all cycles, where a count that has grown may show.
func (t LongTests) Count() (m *Mismatch) {
	repeat := func(cycles []cycle, turns func(cycle) int, allowed time.Duration, unit string) {
		for _, c := range cycles {
			if m == nil {
				m = t.test(c.start, turns(c)+1, allowed, unit, func() driver { return func(w *walk, n int) { w.circle(c, n) } })
			}
		}
	}
	wander := func(regions []region, steps int) {
		for _, r := range regions {
			for i := 0; i < len(styles) && m == nil; i++ {
				m = t.test(r.start, steps, watch.ShortTest, "steps of a walk", func() driver {
					choose := styles[i](rand.New(rand.NewPCG(uint64(t.id), 0)))
					return func(w *walk, n int) { w.wander(r, choose, n) }
				})
			}
		}
	}
	alone := func(c cycle) int { return t.subject.TestTurns / min(max(c.passages, 1), 2) }
	paired := func(cycle) int { return PairTurns(t.subject.TestTurns) }
	inLoop, across := WanderSteps(t.subject.TestTurns)
	repeat(t.loops, alone, watch.LongTest, "turns of a loop")
	repeat(t.passages, alone, watch.ShortTest, "passages")
	repeat(slices.Concat(t.loopPairs, t.passagePairs), paired, watch.ShortTest, "turns of a pair")
	wander(t.regions(t.loops, inPassage), inLoop)
	wander(t.regions(t.passages, anyNode), across)
	return m
}

// driver advances a walk by count turns or steps. A fresh driver repeats the same run.
type driver func(w *walk, count int)

func (t LongTests) test(start, count int, allowed time.Duration, unit string, newDriver func() driver) *Mismatch {
	outOfTime := t.subject.Watch.Allow(allowed, unit)
	run := func(recording bool) *walk {
		w, drive := t.startAt(start, recording), newDriver()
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
		t.tour(w)
		return w
	}
	if !run(false).lost { // to record each run would take most of the time
		return nil
	}
	again := run(true)
	if !again.lost {
		watch.NotDeterministic(t.id, t.siteNear(t.Nodes[start]))
	}
	return &Mismatch{t.Automaton, again.history, true}
}

// Linger leaves the thread in each loop while pause runs, in case it has a deadline.
func (t LongTests) Linger(pause func() *Mismatch) *Mismatch {
	var walks []*walk
	for _, c := range t.loops {
		w := t.startAt(c.start, true)
		defer w.process.Kill()
		w.circle(c, 2)
		walks = append(walks, w)
	}
	if m := pause(); m != nil {
		return m
	}
	for i, w := range walks {
		outOfTime := t.subject.Watch.Allow(watch.ShortTest, "")
		for made := 0; made < longProbe && !outOfTime(made); made += shortProbe { // it may look at the clock only now and then
			w.circle(t.loops[i], shortProbe)
		}
		t.tour(w)
		if w.lost {
			return &Mismatch{t.Automaton, w.history, true}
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
func (t LongTests) tour(w *walk) {
	if way := t.path(w.at, anyEdge, func(e *Edge) bool { return !inPassage(t.Nodes[e.To]) || t.Nodes[e.To].Op.Kind == thread.Done }); way != nil {
		w.feed(inputsOf(way), len(way))
	}
	for _, c := range slices.Concat(t.passages, t.loops) {
		w.circle(c, 1)
	}
}
