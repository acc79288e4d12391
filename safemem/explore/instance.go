package explore

import (
	"errors"
	"fmt"
	"reflect"
	"sync"

	"github.com/fairlock/fairlock/internal/sim"
	"github.com/fairlock/fairlock/safemem"
)

// instance is one lock, with its real code. It is the lock's memory, which
// turns each access into an op of the thread that is running, and it is the
// program that runs those threads.
type instance struct {
	search    *search
	lock      Lock
	lockers   []sync.Locker
	specs     []sim.Spec
	initial   []uint64 // what the lock's constructor stored
	processes []*process
	aliases   map[uintptr]reflect.Value
	running   *process // nil in the constructor
}

func (s *search) newInstance() *instance {
	in := &instance{search: s, processes: make([]*process, s.Threads)}
	in.lock = s.newLock((*safemem.Memory)(sim.NewMemory(in)))
	for p := range s.Threads {
		l := in.lock.Locker(p)
		if l == nil {
			fail(fmt.Errorf("the lock's Locker(%d) is nil", p))
		}
		in.lockers = append(in.lockers, l)
	}
	if _, ok := in.lock.(recoverer); s.Failures && !ok {
		fail(errors.New("Config.Failures needs a lock with a Recover method"))
	}
	if len(in.specs) == 0 {
		fail(errors.New("the lock has no registers on the memory that it was given"))
	}
	return in
}

func (in *instance) start(t *thread, failed bool) {
	if old := in.processes[t.id]; old != nil {
		old.kill()
	}
	p := newProcess(in, t.id, failed)
	in.processes[t.id], t.op = p, &p.op
}

func (in *instance) step(t *thread, input uint64) uint64 { return in.processes[t.id].resume(input) }

// close ends the instance's goroutines.
func (in *instance) close() {
	for _, p := range in.processes {
		if p != nil {
			p.kill()
		}
	}
}

// maxFlicker is the highest limit of a register whose every value is tried.
const maxFlicker = 1023

func (in *instance) NewRegister(spec sim.Spec) sim.Register {
	s := in.search
	if in.running != nil && s.Search == Exhaustive {
		fail(fmt.Errorf("the lock made register %s after it was built: use the Schedules search", spec.Name))
	}
	if spec.Kind != sim.Atomic && spec.Max > maxFlicker && (s.Memory == Flickering || s.Failures) {
		fail(fmt.Errorf("register %s has too many values to try: its limit is past %d", spec.Name, maxFlicker))
	}
	if in.running != nil {
		spec.Name = fmt.Sprintf("%s(%d)", spec.Name, in.running.id) // each thread may make one of that name
	}
	in.specs, in.initial = append(in.specs, spec), append(in.initial, 0)
	return &register{in, len(in.specs) - 1}
}

func (in *instance) Alias(from, to reflect.Value) {
	if in.aliases == nil {
		in.aliases = map[uintptr]reflect.Value{}
	}
	in.aliases[from.Pointer()] = to
}

func (in *instance) Flickered() uint64 { return 0 }

func (in *instance) Fence() {
	if s := in.search; in.running != nil && s.Memory == StoreBuffers {
		site := fenceSite()
		if s.fences[site] = true; site != s.SkipFence {
			in.running.access(op{kind: opFence, note: site})
		}
	}
}

func (in *instance) Checkpoint() {
	if p := in.running; p != nil {
		p.checkpoint()
		if in.search.Search == Schedules {
			p.vouched, p.vouchedAt = true, callStack()
		}
	}
}

func (in *instance) EndDoorway() {
	if p := in.running; p != nil && p.phase == inDoorway {
		p.phase, in.search.doorway = waiting, true
	}
}

func (in *instance) BeginAwait() int {
	if in.running == nil {
		return 0
	}
	return len(in.running.seen)
}

func (in *instance) FailTest(mark int) {
	p := in.running
	if p == nil || len(p.seen) == mark {
		fail(errors.New("the lock awaits a condition that no other thread can change"))
	}
	p.blockedOn = append(p.blockedOn[:0], p.seen[mark:]...)
	p.seen = p.seen[:mark]
}

// register is one of an instance's registers.
type register struct {
	in *instance
	id int
}

func (r *register) Load() uint64 { return r.read(opLoad) }

func (r *register) BeginUpdate() uint64 { return r.read(opUpdate) }

func (r *register) read(kind opKind) uint64 {
	p := r.in.active()
	if p == nil {
		return r.in.initial[r.id]
	}
	value := p.access(op{kind: kind, register: r.id})
	p.seen = append(p.seen, content{r.id, value})
	return value
}

func (r *register) Store(v uint64) {
	if p := r.in.active(); p != nil {
		p.access(op{kind: opStore, register: r.id, value: v})
	} else {
		r.in.initial[r.id] = v
	}
}

func (r *register) EndUpdate(v uint64) {
	if p := r.in.running; p != nil {
		p.wrote = v
	} else {
		r.in.initial[r.id] = v
	}
}

// active returns the running thread, or nil in the lock's constructor.
func (in *instance) active() *process {
	if in.running == nil && len(in.lockers) == in.search.Threads {
		fail(errors.New("the lock used a register of an earlier lock: newLock must make a fresh one each time"))
	}
	return in.running
}
