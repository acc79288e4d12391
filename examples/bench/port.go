package main

import (
	"sync"
	"sync/atomic"
)

// port is the baseline for the paper's Lock: the simplified variant of lha, with
// three turn bits, written straight down on sync/atomic with busy loops.
type port struct{ cc, turn []atomic.Bool }

const portTurns = 3

type portThread struct {
	*port
	p, nx  int
	copied []int
	_      [64]byte
}

func newPort(n int) handles {
	l := &port{make([]atomic.Bool, n), make([]atomic.Bool, portTurns*n)}
	return func(p int) sync.Locker {
		return &portThread{port: l, p: p, copied: make([]int, 0, max(16, len(l.turn)))}
	}
}

func awaitLowered(bit *atomic.Bool) {
	for bit.Load() {
		continue
	}
}

func (t *portThread) Lock() {
	t.cc[t.p].Store(true)
	copied := t.copied
	for k := range t.turn {
		if t.turn[k].Load() {
			copied = append(copied, k)
		}
	}
	t.turn[portTurns*t.p+t.nx].Store(true)
	t.cc[t.p].Store(false)
	for _, k := range copied {
		awaitLowered(&t.turn[k])
	}
claim:
	t.cc[t.p].Store(true)
	for q := range t.p {
		if t.cc[q].Load() {
			t.cc[t.p].Store(false)
			awaitLowered(&t.cc[q])
			goto claim
		}
	}
	for q := t.p + 1; q < len(t.cc); q++ {
		awaitLowered(&t.cc[q])
	}
}

func (t *portThread) Unlock() {
	t.cc[t.p].Store(false)
	t.turn[portTurns*t.p+t.nx].Store(false)
	t.nx = (t.nx + 1) % portTurns
}
