package thread

import (
	"fmt"
	"reflect"
	"sync"

	"github.com/fairlock/fairlock/internal/memory/sim"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/internal/source"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// Instance is one lock, with its real code. It is the lock's memory, which
// turns each access into an Op of the thread that is running.
type Instance struct {
	Specs     []sim.Spec
	Initial   []uint64 // by Init, or what the lock's constructor stored
	Adopted   int      // so many registers are in use
	Processes []*Process

	subject *Subject
	lock    Lockers
	lockers []sync.Locker
	aliases map[uintptr]reflect.Value
	running *Process // nil in the constructor
}

// NewInstance makes a fresh lock, with no thread started.
func (s *Subject) NewInstance() *Instance {
	in := &Instance{subject: s, Processes: make([]*Process, s.Threads)}
	in.lock = s.New((*safemem.Memory)(sim.NewMemory(in)))
	for p := range s.Threads {
		l := in.lock.Locker(p)
		if l == nil {
			watch.Fail("the lock's Locker(%d) is nil", p)
		}
		in.lockers = append(in.lockers, l)
	}
	if _, ok := in.lock.(recoverer); s.Failures && !ok {
		watch.Fail("Config.Failures needs a lock with a Recover method")
	}
	in.Adopted = len(in.Specs)
	if len(in.Specs) == 0 {
		defer in.Close()
		in.Start(0, false).Step(0) // which names the line if it uses a register of another memory
		watch.Fail("the lock has no registers on the memory that it was given")
	}
	return in
}

// Start puts a thread at its beginning, or at the beginning of its recovery.
func (in *Instance) Start(id int, failed bool) *Process {
	if old := in.Processes[id]; old != nil {
		old.Kill()
	}
	in.Processes[id] = newProcess(in, id, failed)
	return in.Processes[id]
}

// Close ends the instance's goroutines.
func (in *Instance) Close() {
	for _, p := range in.Processes {
		if p != nil {
			p.Kill()
		}
	}
}

// maxFlicker is the highest limit of a register whose every value is tried.
const maxFlicker = 1023

// NewRegister implements sim.Backend.
func (in *Instance) NewRegister(spec sim.Spec) sim.Register {
	s := in.subject
	if in.running != nil && s.Learned {
		watch.Fail("the lock made register %s at %v, after it was built: use the Schedules search", spec.Name, s.Sites.Here(source.MaxDepth))
	}
	if spec.Max > maxFlicker && (s.Memory == Flickering && spec.Kind.ReadsAnyValue() || s.Failures && spec.Kind != sim.Atomic) {
		watch.Fail("register %s has too many values to try: its limit is past %d", spec.Name, maxFlicker)
	}
	if in.running != nil {
		spec.Name = fmt.Sprintf("%s(%d)", spec.Name, in.running.id) // each thread may make one of that name
	}
	s.NonAtomic = s.NonAtomic || spec.Kind != sim.Atomic
	in.Specs, in.Initial = append(in.Specs, spec), append(in.Initial, 0)
	return &register{in, len(in.Specs) - 1}
}

// Flickered implements sim.Backend.
func (in *Instance) Flickered() uint64 { return 0 }

// Alias implements sim.Scheduler.
func (in *Instance) Alias(from, to reflect.Value) {
	if in.aliases == nil {
		in.aliases = map[uintptr]reflect.Value{}
	}
	in.aliases[from.Pointer()] = to
}

// fenceDepth is enough frames to get out of safemem.
const fenceDepth = 5

// Fence implements sim.Scheduler.
func (in *Instance) Fence() {
	s, p := in.subject, in.running
	if p == nil || s.Memory != StoreBuffers {
		return
	}
	if p.feed == nil || s.SkipFence != "" { // Run only repeats steps, and this is slow
		site := s.Sites.Here(fenceDepth).String()
		s.Fences[site] = true
		if site == s.SkipFence {
			return
		}
	}
	p.access(Op{Kind: Fence})
}

// Checkpoint implements sim.Scheduler.
func (in *Instance) Checkpoint() {
	if p := in.running; p != nil {
		p.checkpoint()
		if p.Vouching {
			p.vouched, p.vouchedAt = true, in.subject.Sites.Here(source.MaxDepth).ID
		}
	}
}

// EndDoorway implements sim.Scheduler.
func (in *Instance) EndDoorway() {
	if p := in.running; p != nil && p.phase == InDoorway {
		p.phase, in.subject.EndsDoorway = Waiting, true
	}
}

// BeginAwait implements sim.Scheduler.
func (in *Instance) BeginAwait() int {
	if in.running == nil {
		return 0
	}
	in.running.awaiting++
	return len(in.running.seen)
}

// FailTest implements sim.Scheduler.
func (in *Instance) FailTest(mark int) {
	p := in.running
	if p == nil || len(p.seen) == mark {
		watch.Fail("the lock awaits a condition that reads no register, at %v", in.subject.Sites.Here(source.MaxDepth))
	}
	p.BlockedOn = append(p.BlockedOn[:0], p.seen[mark:]...)
	p.seen = p.seen[:mark]
}

// EndAwait implements sim.Scheduler.
func (in *Instance) EndAwait() {
	if p := in.running; p != nil {
		p.AwaitsEnded++
		p.awaiting--
		if p.awaiting == 0 {
			p.seen = p.seen[:0]
		}
	}
}

// register is one of an instance's registers.
type register struct {
	in *Instance
	id int
}

func (r *register) Load() uint64 { return r.read(Load) }

func (r *register) BeginUpdate() uint64 { return r.read(Update) }

func (r *register) read(kind OpKind) uint64 {
	p := r.in.active()
	if p == nil {
		return r.in.Initial[r.id]
	}
	value := p.access(Op{Kind: kind, Register: r.id})
	if p.awaiting > 0 {
		p.seen = append(p.seen, Content{r.id, value})
	}
	return value
}

func (r *register) Init(v uint64) {
	if r.in.active() != nil && r.id < r.in.Adopted {
		watch.Fail("the lock calls Init on a register that is in use, at %v", r.in.subject.Sites.Here(source.MaxDepth))
	}
	r.in.Initial[r.id] = v
}

func (r *register) Store(v uint64) {
	if p := r.in.active(); p != nil {
		p.access(Op{Kind: Store, Register: r.id, Value: v})
	} else {
		r.in.Initial[r.id] = v
	}
}

func (r *register) EndUpdate(v uint64) {
	if p := r.in.running; p != nil {
		p.Wrote = v
	} else {
		r.in.Initial[r.id] = v
	}
}

// active returns the running thread, or nil in the lock's constructor.
func (in *Instance) active() *Process {
	if in.running == nil && len(in.lockers) == in.subject.Threads {
		watch.Fail("the lock used a register of an earlier lock, at %v: newLock must make a fresh one each time", in.subject.Sites.Here(source.MaxDepth))
	}
	return in.running
}
