package mutex

import (
	"context"
	"runtime"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/mutex/bubble"
	"github.com/fairlock/fairlock/internal/mutex/holds"
	"github.com/fairlock/fairlock/internal/mutex/park"
	"github.com/fairlock/fairlock/internal/mutex/stress"
)

// job is the critical section of a call of Do that has had to wait.
//
// The call waits in the queue like any other. When the lock is handed to it, a courier runs
// the function, unlocks, and only then wakes the caller. So the lock does not wait for the
// caller to get a core. If the caller is spinning, or no courier can take the job, then the
// caller is simply given the lock, and runs the function itself.
//
// The caller writes a job before it joins the queue, and reads it after it has been woken.
type job struct {
	f          func()
	lock       lock
	limit      park.Limit // a copy, since the caller is using its own
	outcome    outcome
	panicValue any
}

// outcome says what became of a call's function.
type outcome uint8

const (
	callerRuns outcome = iota // the caller holds the lock, and must run the function itself
	gaveUp                    // the context ended first, so the function never runs
	returned                  // a courier ran it, and it returned
	panicked                  // a courier ran it, and it panicked
	exited                    // a courier ran it, and it called runtime.Goexit
)

// CheckDo panics if f is nil, and returns the error of a context that has ended.
func (d *Driver) CheckDo(ctx context.Context, f func()) error {
	switch {
	case f == nil:
		d.Misuse("Do with nil function")
	case ctx == nil:
		d.Misuse("DoContext with nil context")
	}
	return ctx.Err()
}

// Do runs f with m held, unless ctx ends first. It returns nil if and only if f ran.
// The caller has called CheckDo.
func (m *Mutex) Do(ctx context.Context, d *Driver, f func()) error {
	if atomic.LoadUint64(&m.State) != Idle || !atomic.CompareAndSwapUint64(&m.State, Idle, Held) {
		switch result, panicValue := m.acquireOrDelegate(ctx, d, f); result {
		case callerRuns:
		case gaveUp:
			return errorOf(ctx)
		case returned:
			return nil
		case panicked:
			panic(panicValue)
		case exited:
			runtime.Goexit()
		}
	}
	defer func() {
		if atomic.LoadUint64(&m.State) != Held || !atomic.CompareAndSwapUint64(&m.State, Held, Idle) {
			m.Unlock(d)
		}
	}()
	f()
	return nil
}

// acquireOrDelegate is the slow path of Do.
func (m *Mutex) acquireOrDelegate(ctx context.Context, d *Driver, f func()) (result outcome, panicValue any) {
	if stress.Enabled {
		stress.Jostle()
		defer stress.Jostle()
	}
	l := m.resolve(d)
	limit := park.LimitOf(ctx, l.mem, new(park.Limit))
	switch {
	case holds.Recorded || !l.delegates: // the debug build's reports must name the caller
		if !m.Acquire(d, &Request{limit: limit}) {
			result = gaveUp
		}
	case !l.spin(false):
		result, panicValue = l.delegate(limit, f)
	}
	if result == callerRuns && limit.Reached() { // the context wins, as in LockContext
		m.Unlock(d)
		result = gaveUp
	}
	return result, panicValue
}

// delegate waits in the queue with f as its job.
func (l lock) delegate(limit *park.Limit, f func()) (result outcome, panicValue any) {
	w := l.newWaiter()
	if w.job == nil {
		w.job = new(job)
	}
	w.Prepare(limit, true)
	if w.InBubble() {
		w.Prepare(limit, false) // f must stay in its caller's bubble, so this call waits as Lock does
	} else {
		w.delegated = true
		w.job.f = f
		w.job.lock = l
		w.job.limit.CopyFrom(limit)
	}
	q, awake := l.arriveWith(w)
	if q != nil {
		q.add(w)
		woken := awake || w.Sleep(limit)
		if !l.finishWait(q, w, limit, woken) {
			w.job.outcome = gaveUp
		}
	}
	result, panicValue = w.job.outcome, w.job.panicValue
	w.delegated = false
	*w.job = job{}
	l.waiters.put(w)
	return result, panicValue
}

// runJobs is called by a courier. It runs the job of w, which holds the lock, and then the
// jobs that follow, until the queue is empty or a call of another kind is next.
func runJobs(w *waiter) {
	if bubble.Inside() { // no job comes from a bubble, so none may run in one
		w.wake()
		return
	}
	defer func() {
		if w != nil { // the job has called runtime.Goexit, so the next needs other couriers
			var u wakeUps
			w.finishJob(&u)
			u.deliver()
		}
	}()
	for w != nil {
		w.job.run()
		u := wakeUps{heldBack: true}
		w.finishJob(&u)
		w = nil
		if u.holder != nil && u.holder.delegated {
			w, u.holder = u.holder, nil
		}
		u.couriersOf = nil // a holder that is woken now gets this core at once
		u.deliver()
	}
}

// run calls the function and notes its outcome. If that is exited, run does not return.
func (j *job) run() {
	if j.limit.Reached() {
		j.outcome = gaveUp
		return
	}
	j.outcome = exited
	j.callAndRecover()
	if j.outcome != returned { // the panic's value cannot tell, since it may be nil
		j.outcome = panicked
	}
}

func (j *job) callAndRecover() {
	defer func() { j.panicValue = recover() }()
	j.f()
	j.outcome = returned
}

// finishJob unlocks on behalf of w, and wakes it. The caller must deliver u.
func (w *waiter) finishJob(u *wakeUps) {
	if ok, _ := w.job.lock.releaseLock(false, u); !ok { // the function itself has unlocked
		w.job.outcome = panicked
		w.job.panicValue = w.job.lock.complaint(notLocked)
	}
	w.last = false // the unlock has ended the queue, if it was empty
	w.wake()
}
