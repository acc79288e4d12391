package main

import (
	"sync"
	"sync/atomic"

	"github.com/fairlock/fairlock/examples/internal/workload"
	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/algorithm/bwbakery"
	"github.com/fairlock/fairlock/internal/algorithm/lha"
	"github.com/fairlock/fairlock/internal/algorithm/morris"
	"github.com/fairlock/fairlock/internal/algorithm/queuemx"
	"github.com/fairlock/fairlock/internal/algorithm/udding"
	"github.com/fairlock/fairlock/internal/numbered"
	"github.com/fairlock/fairlock/safemem"
)

var papers = map[string]*algorithm.Spec{
	"lha.Lock": &lha.Spec, "bwbakery.Lock": &bwbakery.Spec, "queuemx.Lock": &queuemx.Spec,
	"udding.Lock": &udding.Spec, "morris.Lock": &morris.Spec,
}

// pause holds threads back until resume is closed.
type pause struct {
	paused atomic.Int32
	resume chan struct{}
}

func (p *pause) wait() {
	p.paused.Add(1)
	<-p.resume
}

func (p *pause) waiters() int { return int(p.paused.Load()) }

// pausing returns a paper's Lock whose staged waiters stop at the end of their doorways
// until the pause ends, as if each had lost its core there. The papers' orders count from
// that point. Without the pause, queuemx's waiters would line up before anyone could pass.
func pausing(spec *algorithm.Spec, threads int, pause *pause) workload.Handles {
	paused := &algorithm.Spec{Package: spec.Package, New: func(mem *safemem.Memory, n int) algorithm.Machine {
		return pausingMachine{spec.New(mem, n), pause, make([]bool, n)}
	}}
	lock := new(numbered.Lock)
	lock.Init(paused, nil, threads)
	return func(p int) sync.Locker { return lock.Locker(paused, p) }
}

type pausingMachine struct {
	algorithm.Machine
	pause   *pause
	arrived []bool // by thread: it is past its doorway
}

func (m pausingMachine) Step(p int) algorithm.Status {
	status := m.Machine.Step(p)
	if !m.arrived[p] && p >= bargers {
		m.pause.wait()
	}
	m.arrived[p] = true
	return status
}

func (m pausingMachine) Leave(p int) {
	m.arrived[p] = false
	m.Machine.Leave(p)
}
