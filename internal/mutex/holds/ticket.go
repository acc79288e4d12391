//go:build fairlockdebug

package holds

// Ticket is what the records of one ticket share.
type Ticket struct{ *ticket }

type ticket struct {
	origin
	places []*call
	waiter uint64 // the goroutine that has last called Wait or Ready, or 0
}

// Reserve records a place that the caller takes for t.
func (t *Ticket) Reserve(l Lock, shared bool) Record {
	if l.word == nil {
		return l.newRecord(shared)
	}
	if t.ticket == nil {
		t.ticket = &ticket{origin: here()}
	}
	r := Record{&call{lock: l, shared: shared, origin: t.origin, ticket: t.ticket}}
	t.places = append(t.places, r.call)
	r.Begin()
	return r
}

// update runs change for the calling goroutine, if t is recorded.
func (t *Ticket) update(change func(caller origin)) {
	if t.ticket == nil {
		return
	}
	caller := here()
	guard.Lock()
	defer unlockGuard()
	change(caller)
}

// Watch records that the caller has asked for t's channel, and so is likely to wait for t.
func (t *Ticket) Watch() { t.update(func(caller origin) { t.waiter = caller.goroutine }) }

// Wait records that the caller waits for t. Only now does it depend on t's locks, since
// Reserve never waits.
func (t *Ticket) Wait() {
	t.update(func(caller origin) {
		t.waiter = caller.goroutine
		for _, c := range t.places {
			if c.in != nil && c.holder == 0 {
				checkOrder(c.lock.state(), caller, t.ticket)
			}
		}
	})
}

// Claim follows a Wait that has succeeded. The caller becomes the holder of t's locks.
func (t *Ticket) Claim() {
	t.update(func(caller origin) {
		for _, c := range t.places {
			if c.in != nil && c.in != &c.lock.state().waiters {
				c.giveTo(caller.goroutine)
				profile.Remove(c) // it may be listed under the stack that unlocked before it
				addToProfile(c)
			}
		}
	})
}

// Release precedes the ends of t's records.
func (t *Ticket) Release() {
	t.update(func(caller origin) {
		if len(t.places) > 0 && t.places[0].holder != 0 && t.places[0].holder != caller.goroutine {
			noteHandOver(t.places[0])
		}
		t.places = nil
	})
}

// owner returns the goroutine that c blocks, or that is likely to end it, or 0.
func (c *call) owner() uint64 {
	if c.ticket != nil {
		return c.ticket.waiter
	}
	return c.goroutine
}
