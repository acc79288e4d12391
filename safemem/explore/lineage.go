package explore

// digest is a 128-bit hash.
type digest [2]uint64

func (d digest) with(a, b uint64) digest {
	return digest{mix(mix(d[0], a), b), mix(mix(^d[1], b), a)}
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
func (l *lineage) advance(w *world, m move) *violation {
	t, own := &w.threads[m.thread], &l.threads[m.thread]
	kind, r := t.op.kind, t.op.register
	if m.kind == flush {
		kind, r = opStore, t.buffer.stores[0].register
	}
	*own = own.with(uint64(m.thread)<<8|uint64(m.kind), m.value)
	if kind != opLoad && kind != opStore && kind != opUpdate {
		return w.advance(m)
	}
	for len(l.registers) < len(w.values) {
		l.registers = append(l.registers, digest{})
	}
	*own = own.with(l.registers[r][0], l.registers[r][1])
	before := w.values[r]
	v := w.advance(m)
	if kind == opStore || w.values[r] != before {
		l.registers[r] = *own
	}
	return v
}

func (l *lineage) digest(w *world) (sum digest) {
	// A sum does not depend on the order in which threads made their registers.
	for _, r := range l.registers {
		sum = sum.plus(r)
	}
	for _, t := range l.threads {
		sum = sum.with(t[0], t[1])
	}
	for _, p := range w.passes {
		sum = sum.with(uint64(p), 0)
	}
	return sum
}
