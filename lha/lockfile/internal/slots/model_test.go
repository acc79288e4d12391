package slots

import (
	"context"
	"fmt"
	"os"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/memory/sim"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// machine is processes that share a file and a kernel. A coin tells each when to give
// up, and when to close its handle.
type machine struct {
	mem     *safemem.Memory
	n       int
	patient bool // a process waits until its slot is ready; otherwise its call ends

	extent safemem.Word
	words  []safemem.Number
	owners []safemem.Word // by slot, a process plus one, or 0
	stamps []safemem.Word // by slot, the processes that have not read its latest
	coin   sim.Choice
	torn   safemem.Bit // the data that the lock guards is being changed

	processes []*process
}

func newMachine(mem *safemem.Memory, n int, patient bool) *machine {
	m := &machine{
		mem: mem, n: n, patient: patient, words: make([]safemem.Number, Words(n)), owners: make([]safemem.Word, n),
		extent: mem.Word("extent"), stamps: make([]safemem.Word, n), torn: mem.Bit(safemem.Atomic, "torn"),
	}
	m.coin = sim.NewChoice((*sim.Memory)(mem), "coin", 2)
	add := func(word int, name string, limit usage) {
		m.words[word] = mem.Number(safemem.Atomic, name, int(limit))
	}
	add(inside, "inside", 1)
	for slot := range n {
		for word, name := range []string{"dw", "cc", "turn0", "turn1"} {
			add(lineOf(slot)+word, fmt.Sprintf("%s[%d]", name, slot), 1)
		}
		add(lineOf(slot)+use, fmt.Sprintf("use[%d]", slot), failed)
		m.owners[slot] = mem.Word(fmt.Sprintf("owner[%d]", slot))
		m.stamps[slot] = mem.Word(fmt.Sprintf("stamp[%d]", slot))
		m.processes = append(m.processes, &process{id: slot, machine: func() *machine { return m }})
		m.processes[slot].start()
	}
	return m
}

func (m *machine) Locker(p int) sync.Locker { return m.processes[p] }

// Recover is the kernel, freeing a dead process's slots. That is all: another
// process in its place may never come.
func (m *machine) Recover(_ context.Context, p int) error {
	m.processes[p].start()
	for slot := range m.owners {
		m.owners[slot].CompareAndSwap(uint64(p+1), 0)
	}
	return nil
}

type process struct {
	id    int
	table *Table
	slot  *Slot

	// machine has only registers and other processes. As a func, it is not walked
	// at every step by the explorer, which looks for private state.
	machine func() *machine
}

func (p *process) Load(word int) uint32 {
	if word == extent {
		return uint32(p.machine().extent.Load())
	}
	return uint32(p.machine().words[word].Load())
}

func (p *process) Store(word int, v uint32) { p.machine().words[word].Store(int(v)) }

func (p *process) Raise(_ int, least uint32) {
	p.machine().extent.Update(func(old uint64) uint64 { return max(old, uint64(least)) })
}

func (p *process) start() { p.table, p.slot = NewSimulated(p.machine().mem, p, p.machine().n, p), nil }

func (p *process) Restamp(slot int) {
	p.machine().stamps[slot].Swap((1<<p.machine().n - 1) &^ (1 << p.id))
}

// Stamp needs no memory of its own: a result matters only beside the one in the watch.
func (p *process) Stamp(slot int) uint32 {
	unread := p.machine().stamps[slot].Update(func(unread uint64) uint64 { return unread &^ (1 << p.id) })
	if w := p.slot.view.watch; slotOf(w.word) == slot {
		return w.stamp ^ uint32(unread>>p.id&1)
	}
	return 0
}

func (p *process) Claim(slot int) (bool, error) {
	return p.machine().owners[slot].CompareAndSwap(0, uint64(p.id+1)), nil
}

func (p *process) Disown(slot int) error {
	p.machine().owners[slot].Swap(0)
	return nil
}

func (p *process) Wake(*uint32, uint32) {}
func (p *process) Lock()                { panic("the explorer calls Attempt") }
func (p *process) heads() bool          { return p.machine().coin.Pick() == 1 }

func (p *process) Attempt() (held, last bool) {
	for !p.ready() {
		if !p.machine().patient {
			return false, false
		}
		p.machine().mem.Checkpoint()
	}
	p.slot.Arrive()
	p.machine().mem.EndDoorway()
	for entered := false; ; {
		p.machine().mem.Checkpoint()
		if p.heads() {
			p.slot.GiveUp()
			return false, false
		}
		if entered {
			break
		}
		entered = p.slot.Step()
		if !entered {
			p.buryBlocker()
		}
	}
	if abandoned := p.slot.Enter(); p.machine().torn.Load() && !abandoned {
		panic("missed a death inside")
	}
	p.machine().torn.Store(true)
	return true, false
}

func (p *process) ready() bool {
	if p.slot == nil {
		p.slot, _ = p.table.Take(p.id)
		if p.slot == nil { // this kernel has no errors
			return false
		}
	}
	ready := p.slot.Ready()
	if !ready {
		p.buryBlocker()
	}
	return ready
}

func (p *process) buryBlocker() {
	if blocker := p.slot.Blocker(); blocker >= 0 {
		_, _ = p.table.Bury(blocker)
	}
}

func (p *process) Unlock() {
	p.machine().torn.Store(false)
	p.slot.Leave()
	if p.heads() {
		_ = p.slot.Drop()
		p.slot = nil
	}
}

// Any process may die at any step, any number of times, as it recovers another too.
func TestDyingAndGivingUpUnderTheExplorer(t *testing.T) {
	locktest.SkipUnlessDeep(t)
	const live = explore.Exclusion | explore.NoDeadlock | explore.NoStarvation
	for _, c := range []struct {
		name    string
		patient bool
		config  explore.Config
	}{
		{"RecoveryEnds", true, explore.Config{Properties: live}},
		{"InOrderOnStoreBuffers", false, explore.Config{Properties: live | explore.FCFS, Memory: explore.StoreBuffers}},
	} {
		t.Run(c.name, func(t *testing.T) {
			if os.Getenv("FAIRLOCK_PLANTED") == "" { // or the first failure would not end the run
				t.Parallel()
			}
			c.config.Failures, c.config.TestTurns = true, locktest.FewTurns
			result, err := explore.Check(func(mem *safemem.Memory, n int) *machine { return newMachine(mem, n, c.patient) }, c.config)
			require.NoError(t, err)
			require.Equal(t, explore.Holds, result.Verdict, "%v", result)
			t.Logf("%d states", result.States)
		})
	}
}

// This samples more processes than the search above can take.
func TestRandomDeathsOfFourProcesses(t *testing.T) {
	locktest.SkipIfSlow(t)
	result, err := explore.Check(func(mem *safemem.Memory, n int) *machine { return newMachine(mem, n, false) }, explore.Config{
		Search: explore.Random, Seed: locktest.Seed(t), Runs: 1000, Threads: 4, Passages: 8,
		Properties: explore.Exclusion | explore.FCFS, Failures: true, Memory: explore.StoreBuffers,
	})
	require.NoError(t, err)
	require.Contains(t, result.Reason, "tried only 1000 random runs", "%v", result)
}
