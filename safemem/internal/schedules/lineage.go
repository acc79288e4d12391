package schedules

import (
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// digest is a 128-bit hash.
type digest [2]uint64

func (d digest) with(a, b uint64) digest {
	return digest{thread.Mix(thread.Mix(d[0], a), b), thread.Mix(thread.Mix(^d[1], b), a)}
}

func (d digest) plus(e digest) digest { return digest{d[0] + e[0], d[1] + e[1]} }

// lineage is how the state of a run came about.
type lineage struct {
	threads   []digest
	registers []digest // the writer's, as of the last write
}

// restart forgets all that came before a state that has a name.
func (l *lineage) restart(name digest) {
	if name == (digest{}) {
		return
	}
	clear(l.registers)
	for id := range l.threads {
		l.threads[id] = name
	}
}

// advance makes move m in w, and records it.
func (l *lineage) advance(w *world.World, m world.Move) *world.Violation {
	t, own := &w.Each[m.Thread], &l.threads[m.Thread]
	kind, r := t.Op.Kind, t.Op.Register
	if m.Kind == world.Flush {
		kind, r = thread.Store, t.Buffer.Stores[0].Register
	}
	*own = own.with(uint64(m.Thread)<<8|uint64(m.Kind), m.Value)
	if !kind.Accesses() {
		return w.Advance(m)
	}
	for len(l.registers) < len(w.Values) {
		l.registers = append(l.registers, digest{})
	}
	*own = own.with(l.registers[r][0], l.registers[r][1])
	before := w.Values[r]
	v := w.Advance(m)
	if kind == thread.Store || w.Values[r] != before {
		l.registers[r] = *own
	}
	return v
}

func (l *lineage) digest(w *world.World) (sum digest) {
	// A sum does not depend on the order in which threads made their registers.
	for _, r := range l.registers {
		sum = sum.plus(r)
	}
	for _, t := range l.threads {
		sum = sum.with(t[0], t[1])
	}
	for _, p := range w.Passes {
		sum = sum.with(uint64(p), 0)
	}
	return sum
}
