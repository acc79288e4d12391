package thread

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"reflect"

	"github.com/fairlock/fairlock/safemem/internal/source"
	"github.com/fairlock/fairlock/safemem/internal/watch"
)

// Process runs one thread's real code as a coroutine, from Op to Op.
type Process struct {
	Op    Op
	Wrote uint64 // by the last step, if that was an update

	BlockedOn   []Content // what its last test of an awaited condition read, if that failed
	AwaitsEnded int

	// Vouching says that calls of Checkpoint are recorded, which Instance.Fingerprint needs.
	Vouching bool

	in    *Instance
	id    int
	next  func() (struct{}, bool)
	stop  func()
	yield func(struct{}) bool

	phase    Phase
	passages int // left to make, or unlimited
	mayQuit  bool
	shares   bool
	input    uint64
	feed     func() (uint64, bool) // see Run
	fed      uint8                 // counts fed steps, so that the limits are tested only when it wraps

	awaiting int       // calls of Await that it is in
	seen     []Content // what they have read

	// While naming is set, name gets the thread's fields between calls and at each
	// Checkpoint. It is whole if that has happened since the last access.
	naming bool
	name   string
	whole  bool

	// vouched says that the thread has not begun, or has called Checkpoint, at vouchedAt, since its last access.
	vouched   bool
	vouchedAt uint64

	locating bool // it is resumed only to set site
	site     *source.Site
}

const unlimited = -1

// killed unwinds the stack of a process that is no longer needed.
type killed struct{}

func newProcess(in *Instance, id int, failed bool) *Process {
	in.subject.Watch.Poll() // now, since once it has begun only Kill ends the coroutine
	p := &Process{in: in, id: id}
	p.next, p.stop = iter.Pull(func(yield func(struct{}) bool) {
		p.yield = yield
		defer p.catch()
		p.run(failed)
	})
	p.step(0)
	p.vouched = true
	return p
}

func (p *Process) run(failed bool) {
	if failed {
		p.between(Recover, Recovering)
		if err := p.in.lock.(recoverer).Recover(context.Background(), p.id); err != nil {
			watch.Fail("the lock's Recover failed: %w", err)
		}
	}
	l := p.in.lockers[p.id]
	attempt, mayQuit := l.(attempter)
	p.mayQuit = mayQuit
	sharing, mayShare := l.(sharer)
	for p.passages = cmp.Or(p.in.subject.Passages, unlimited); p.passages != 0; {
		p.shares = false
		p.between(Lock, Idle)
		p.phase = InDoorway
		p.shares = mayShare && sharing.Shares()
		if p.passages != unlimited {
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
		p.shares = mayShare && sharing.Shares()
		p.between(Unlock, Critical)
		p.phase = Exiting
		l.Unlock()
	}
	p.Op, p.name, p.whole = Op{Kind: Done}, "", true
}

func (p *Process) catch() {
	switch cause := recover().(type) {
	case nil, killed:
	case watch.End:
		panic(cause)
	default:
		p.Op, p.name, p.whole = Op{Kind: Panicked, Phase: p.phase, Note: fmt.Sprint(cause)}, "", true
	}
}

// between is an Op that is taken while none of the lock's code is running.
func (p *Process) between(kind OpKind, at Phase) {
	p.phase = at
	p.checkpoint()
	p.access(Op{Kind: kind})
}

func (p *Process) checkpoint() {
	if p.naming {
		p.name, p.whole = p.fingerprint(), true
	}
}

// access stops the thread before o, and returns o's input once it may go on.
func (p *Process) access(o Op) uint64 {
	o.Phase, o.MayQuit, o.Shares = p.phase, p.mayQuit, p.shares
	p.Op = o
	p.fed++
	if p.feed != nil && (p.fed != 0 || !p.in.subject.Watch.Asked()) {
		if input, ok := p.feed(); ok {
			p.begin(input)
			return input
		}
		p.feed = nil
	}
	for p.yield(struct{}{}) {
		if !p.locating {
			return p.input
		}
		p.site = p.in.subject.Sites.Here(source.MaxDepth)
	}
	panic(killed{})
}

func (p *Process) begin(input uint64) {
	p.input, p.Wrote, p.BlockedOn = input, 0, p.BlockedOn[:0]
	p.whole, p.vouched, p.site = false, false, nil
}

// Step takes the pending Op, which reads input if it reads at all, and runs to the
// next. For an update, it returns the value written.
func (p *Process) Step(input uint64) (wrote uint64) {
	p.in.subject.Watch.Poll()
	return p.step(input)
}

func (p *Process) step(input uint64) (wrote uint64) {
	p.begin(input)
	p.in.running = p
	p.next()
	p.in.running = nil
	return p.Wrote
}

// Run takes steps for as long as next gives inputs. It is many times faster than
// Step, because next mostly runs on the thread's own stack. So next must not call
// a method of any Process.
func (p *Process) Run(next func() (input uint64, ok bool)) {
	for input, ok := next(); ok; input, ok = next() {
		p.feed = next
		p.Step(input)
		if p.feed == nil {
			return
		}
		p.feed = nil
	}
}

// Replay takes one step for each input.
func (p *Process) Replay(inputs []uint64) {
	p.Run(func() (input uint64, ok bool) {
		ok = len(inputs) > 0
		if ok {
			input, inputs = inputs[0], inputs[1:]
		}
		return input, ok
	})
}

// StepAndName calls Step, and returns all that can be seen of the thread's new state.
// That is whole if no local variable of the lock should add to it.
func (p *Process) StepAndName(input uint64) (name string, whole bool) {
	p.naming = true
	p.Step(input)
	p.naming = false
	if !p.whole {
		return fmt.Sprint(p.Site().ID, " ", p.fingerprint()), false
	}
	return p.name, true
}

// Name returns the name of a thread that has just started.
func (p *Process) Name() string { return p.fingerprint() }

// Site returns where the pending Op is in the lock's code. It is nil if the thread
// has ended, or calls a method that has no line of its own.
func (p *Process) Site() *source.Site {
	if p.site != nil || p.Op.Kind >= Done {
		return p.site
	}
	if p.Op.Kind > Recover {
		p.locating = true
		p.next()
		p.locating = false
	} else if method, ok := p.method(); ok {
		p.site = p.in.subject.Sites.Func(method.Func)
	}
	return p.site
}

// method returns the method of the lock that the pending Op calls.
func (p *Process) method() (reflect.Method, bool) {
	locker := reflect.TypeOf(p.in.lockers[p.id])
	switch {
	case p.Op.Kind == Recover:
		return reflect.TypeOf(p.in.lock).MethodByName("Recover")
	case p.Op.Kind == Unlock:
		return locker.MethodByName("Unlock")
	case p.mayQuit:
		return locker.MethodByName("Attempt")
	}
	return locker.MethodByName("Lock")
}

// Kill ends the thread's goroutine.
func (p *Process) Kill() {
	p.in.running, p.feed = p, nil // the lock's deferred calls may still touch registers
	p.stop()
	p.in.running = nil
}
