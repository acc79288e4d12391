package explore

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math/rand/v2"
	"path"
	"runtime"
	"strings"
)

// process runs one thread's real code as a coroutine, from op to op.
type process struct {
	in    *instance
	id    int
	next  func() (struct{}, bool)
	stop  func()
	yield func(struct{}) bool

	op           op
	phase        phase
	passages     int // left to make, or unlimited
	mayQuit      bool
	input, wrote uint64

	seen      []content // what it has read in this passage
	blockedOn []content // what its last test of an awaited condition read, if that failed

	// While naming is set, each step sets name to what is known of the thread's
	// state. It is whole if no local variable of the lock can add to it.
	naming bool
	name   string
	whole  bool

	// vouched says that the thread has not begun, or that the lock has called
	// Checkpoint since the last access. vouchedAt is a hash of that call's stack.
	vouched   bool
	vouchedAt uint64
}

const unlimited = -1

// content is a value in a register.
type content struct {
	register int
	value    uint64
}

// killed unwinds the stack of a process that is no longer needed.
type killed struct{}

func newProcess(in *instance, id int, failed bool) *process {
	p := &process{in: in, id: id, naming: in.search.Search == Exhaustive}
	p.next, p.stop = iter.Pull(func(yield func(struct{}) bool) {
		p.yield = yield
		growStack()
		defer p.catch()
		p.run(failed)
	})
	p.resume(0)
	p.naming, p.vouched = false, true
	return p
}

func (p *process) run(failed bool) {
	if failed {
		p.between(opRecover, recovering)
		if err := p.in.lock.(recoverer).Recover(context.Background(), p.id); err != nil {
			fail(fmt.Errorf("the lock's Recover failed: %w", err))
		}
	}
	l := p.in.lockers[p.id]
	attempt, mayQuit := l.(attempter)
	p.mayQuit = mayQuit
	for p.passages = cmp.Or(p.in.search.Passages, unlimited); p.passages != 0; {
		p.between(opLock, idle)
		if p.phase, p.seen = inDoorway, p.seen[:0]; p.passages != unlimited {
			p.passages--
		}
		held, last := true, false
		if p.mayQuit {
			held, last = attempt.Attempt()
		} else {
			l.Lock()
		}
		if last {
			p.passages = 0
		}
		if !held {
			continue
		}
		p.between(opUnlock, critical)
		p.phase = exiting
		l.Unlock()
	}
	p.op, p.name, p.whole = op{kind: opDone}, "", true
}

func (p *process) catch() {
	switch cause := recover().(type) {
	case nil, killed:
	case failure:
		panic(cause)
	default:
		p.op, p.name, p.whole = op{kind: opPanicked, phase: p.phase, note: fmt.Sprint(cause)}, "", true
	}
}

// between is an op that is taken while none of the lock's code is running.
func (p *process) between(kind opKind, at phase) {
	p.phase = at
	p.checkpoint()
	p.access(op{kind: kind})
}

func (p *process) checkpoint() {
	if p.naming {
		p.name, p.whole = p.fingerprint(), true
	}
}

// access stops the thread before o, and returns o's input once it may go on.
func (p *process) access(o op) uint64 {
	o.phase, o.mayQuit = p.phase, p.mayQuit
	p.op = o
	if p.naming && !p.whole {
		p.name = fmt.Sprint(callStack()) + " " + p.fingerprint()
	}
	if !p.yield(struct{}{}) {
		panic(killed{})
	}
	return p.input
}

// resume takes the pending op, and runs to the next.
func (p *process) resume(input uint64) (wrote uint64) {
	p.input, p.wrote, p.blockedOn = input, 0, p.blockedOn[:0]
	p.whole, p.vouched = false, false
	p.in.running = p
	p.next()
	p.in.running = nil
	return p.wrote
}

func (p *process) kill() {
	p.in.running = p // the lock's deferred calls may still touch registers
	p.stop()
	p.in.running = nil
}

// growStack grows a new goroutine's stack once, while that is cheap, in place of
// several times from deep in the lock's code.
//
//go:noinline
func growStack() byte {
	var frame [5000]byte
	return frame[rand.IntN(len(frame))]
}

// callStack returns a hash of the caller's stack.
func callStack() (hash uint64) {
	var pcs [64]uintptr
	for _, pc := range pcs[:runtime.Callers(2, pcs[:])] {
		hash = mix(hash, uint64(pc))
	}
	return hash
}

// fenceSite returns where the lock called safemem's Fence.
func fenceSite() string {
	var pcs [8]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(3, pcs[:])])
	for more := true; more; {
		var frame runtime.Frame
		if frame, more = frames.Next(); strings.HasSuffix(frame.Function, "/safemem.(*Memory).Fence") {
			if frame, _ = frames.Next(); strings.HasSuffix(frame.Function, ".StoreFenced") {
				frame, _ = frames.Next()
			}
			return fmt.Sprintf("%s:%d", path.Base(frame.File), frame.Line)
		}
	}
	return "unknown"
}
