package safemem

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/memory/sim"
)

// Flickering returns a memory for ordinary goroutines on which a write to a
// register that is not Atomic takes time. A read that overlaps the write returns
// a random one of the values that the register's [Kind] allows. Overlapping writes
// to a Safe or Regular register panic.
//
// Writers yield in mid-write, so overlaps happen at GOMAXPROCS=1 too. The seed
// fixes the random choices, but not Go's schedule: to replay a run, use package
// explore.
func Flickering(seed uint64) *Memory {
	return (*Memory)(sim.NewMemory(&flickering{seed: seed}))
}

type flickering struct {
	seed      uint64
	registers atomic.Uint64
	flickered atomic.Uint64
}

func (f *flickering) Flickered() uint64 { return f.flickered.Load() }

func (f *flickering) NewRegister(spec sim.Spec) sim.Register {
	r := &flickerRegister{memory: f, spec: spec}
	r.random.Seed(f.seed, f.registers.Add(1))
	return r
}

// maxWriteYields is the most times that a non-atomic write yields.
const maxWriteYields = 3

// flickerRegister has a lock and a generator of its own, so that the race
// detector sees no edge between users of different registers.
type flickerRegister struct {
	memory *flickering
	spec   sim.Spec

	mu      sync.Mutex
	random  rand.PCG
	value   uint64
	coming  []uint64 // the values of the writes in progress
	clashed bool     // they have overlapped
}

func (r *flickerRegister) lock() {
	sim.Stray()
	r.mu.Lock()
}

func (r *flickerRegister) Init(v uint64) {
	r.lock()
	defer r.mu.Unlock()
	r.value = v
}

func (r *flickerRegister) Load() uint64 {
	r.lock()
	defer r.mu.Unlock()
	if len(r.coming) == 0 {
		return r.value
	}
	r.memory.flickered.Add(1)
	if !r.spec.Kind.IsRegular() {
		return r.anyValue()
	}
	if i := r.random.Uint64() % uint64(1+len(r.coming)); i > 0 {
		return r.coming[i-1]
	}
	return r.value
}

func (r *flickerRegister) anyValue() uint64 { return r.random.Uint64() % (r.spec.Max + 1) }

func (r *flickerRegister) Store(v uint64) {
	if r.spec.Kind == sim.Atomic {
		r.BeginUpdate()
		r.EndUpdate(v)
		return
	}
	yields := r.beginWrite(v)
	for i := range yields {
		if r.spec.Kind == sim.MultiRegular && i == yields-1 {
			r.Init(v) // it takes effect, and goes on a little longer
		}
		runtime.Gosched()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.clashed && r.spec.Kind == sim.MultiSafe:
		r.value = r.anyValue()
	case r.spec.Kind != sim.MultiRegular:
		r.value = v
	}
	i := slices.Index(r.coming, v)
	r.coming = slices.Delete(r.coming, i, i+1)
}

// beginWrite returns how many times the write yields before it ends.
func (r *flickerRegister) beginWrite(v uint64) uint64 {
	r.lock()
	defer r.mu.Unlock()
	if len(r.coming) > 0 && r.spec.Kind.HasOneWriter() {
		panic("safemem: overlapping writes to single-writer register " + r.spec.Name)
	}
	r.clashed = len(r.coming) > 0
	r.coming = append(r.coming, v)
	return 1 + r.random.Uint64()%maxWriteYields
}

func (r *flickerRegister) BeginUpdate() uint64 {
	r.lock()
	return r.value
}

// EndUpdate sometimes yields, so that threads also meet between atomic steps.
func (r *flickerRegister) EndUpdate(v uint64) {
	r.value = v
	yield := r.random.Uint64()%4 == 0
	r.mu.Unlock()
	if yield {
		runtime.Gosched()
	}
}
