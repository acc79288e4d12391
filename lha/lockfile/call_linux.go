package lockfile

import (
	"cmp"
	"context"
	"errors"
	"runtime/debug"
	"time"

	"github.com/fairlock/fairlock/internal/memory/race"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/lha/lockfile/internal/slots"
)

// A sleeper wakes this often to see whether the slot that it waits for has an owner.
// It also bounds the delay if an interrupt comes just before its sleep.
const livenessEvery = 40 * time.Millisecond

// call is one call that locks. It has a place in front, and once it has a slot, one
// in the file's order too. The two orders agree, because both are taken under the
// guard.
type call struct {
	inFront  bool
	ticket   *lha.Ticket // unless front was free
	slot     *slots.Slot
	expected uint32 // the value of the word that it is to sleep on
	waited   bool   // it is counted in the handle's waiting
	slotless bool   // it is counted in the handle's slotless
}

func (c *call) leaveFront(h *handle) {
	if c.ticket != nil {
		c.ticket.Release()
	} else if c.inFront {
		h.front.Unlock()
	}
	c.ticket, c.inFront = nil, false
}

func (h *handle) lock(ctx context.Context) error {
	var c call
	entered, err := h.begin(&c)
	if !entered && err == nil {
		err = h.wait(ctx, &c)
	}
	if err != nil {
		_ = h.giveUp(&c) // the first error is the cause
	}
	if errors.Is(err, errEnded) {
		return cmp.Or(ctx.Err(), context.Canceled) // only now, since Err may use this very handle
	}
	return err
}

// begin takes c's places, and enters if nobody is ahead.
func (h *handle) begin(c *call) (entered bool, err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if err = h.check(); err != nil {
		return false, err
	}
	if c.inFront = h.front.TryLock(); !c.inFront {
		c.ticket = h.front.Reserve()
	}
	if h.slotless == 0 { // or c would wait in front for a call that waits for it in the file
		err = h.arrive(c)
	}
	switch {
	case c.slot == nil:
		c.slotless = true
		h.slotless++
	case c.ticket == nil && c.slot.Step():
		err = h.enter(c)
		return err == nil, err
	default:
		c.slot.Pause()
	}
	c.waited = true
	h.waiting++
	return false, err
}

func (h *handle) wait(ctx context.Context, c *call) error {
	done := ctx.Done()
	if c.ticket != nil {
		select { // Wait would let the next call go on before c had freed its slot
		case <-c.ticket.Ready():
		case <-done:
		}
	}
	if done != nil {
		defer context.AfterFunc(ctx, h.interrupt)()
	}
	for {
		word, entered, err := h.advance(done, c)
		if entered || err != nil {
			return err
		}
		if word != nil && ended(done) == nil {
			sleep(word, c.expected, livenessEvery)
		}
	}
}

var errEnded = errors.New("the context has ended")

func ended(done <-chan struct{}) error {
	select {
	case <-done:
		return errEnded
	default:
		return nil
	}
}

// interrupt wakes the handle's sleeper, and any others on the same word.
func (h *handle) interrupt() {
	if word := h.asleepOn.Load(); word != nil {
		wake(word)
	}
}

// advance takes the steps of the first call in front. It returns a word to sleep
// on, unless there is more to do at once.
func (h *handle) advance(done <-chan struct{}, c *call) (word *uint32, entered bool, err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if err = cmp.Or(ended(done), h.check()); err != nil {
		return nil, false, err
	}
	if c.slot == nil {
		if err = h.arrive(c); err != nil {
			return nil, false, err
		}
	}
	blocked := h.home // it is free, since all earlier calls have ended, so it is recovering
	if c.slot != nil {
		if blocked = c.slot; c.slot.Spin() {
			if err = ended(done); err == nil {
				err = h.enter(c)
			}
			return nil, err == nil, err
		}
	}
	word, c.expected = blocked.PrepareToSleep()
	if word == nil {
		return nil, false, nil
	}
	dead, err := h.table.Bury(blocked.Blocker())
	if dead {
		_, _, err = h.table.Census() // one death often comes with others
		return nil, false, err
	}
	h.asleepOn.Store(word)
	return word, false, err
}

// enter checks the file last, since zeros in an overwritten one would let anyone in.
func (h *handle) enter(c *call) error {
	if err := h.check(); err != nil {
		return err
	}
	if h.keeper != nil {
		if err := h.share(c.slot.Number()); err != nil {
			return err
		}
	}
	if c.waited {
		c.slot.NoteEntry()
		h.endWait(c)
	}
	h.abandoned = c.slot.Enter()
	h.holder, h.held = *c, true
	race.Acquire(h.edge())
	return nil
}

func (h *handle) endWait(c *call) {
	c.waited = false
	h.waiting--
	h.tidied = 0
}

// edges stand for the files in the eyes of the race detector, which does not see
// accesses to the mapping.
var edges [256]uint64

func (h *handle) edge() *uint64 { return &edges[uint8(h.seal.epoch)] }

func (h *handle) publish() { race.Release(h.edge()) }

func (h *handle) tryLock() bool {
	var c call
	entered, _ := h.try(&c) // LockContext tells why
	if !entered {
		_ = h.giveUp(&c)
	}
	return entered
}

// try looks before it passes the doorway, since to give up there is to fail.
func (h *handle) try(c *call) (entered bool, err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if err = h.check(); err != nil {
		return false, err
	}
	if c.inFront = h.front.TryLock(); !c.inFront {
		return false, nil
	}
	active, _, err := h.table.Census()
	if active == 0 && err == nil {
		err = h.arrive(c)
	}
	if c.slot == nil || !c.slot.Spin() {
		return false, err
	}
	err = h.enter(c)
	return err == nil, err
}

// giveUp ends a call that has not entered.
func (h *handle) giveUp(c *call) (err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	defer c.leaveFront(h)
	if c.slotless {
		h.slotless--
	}
	if c.waited {
		h.endWait(c)
	}
	if c.slot != nil && h.check() == nil {
		c.slot.GiveUp()
		err = h.vacate(c.slot)
	}
	return cmp.Or(h.err, err, h.tidy())
}

func (h *handle) unlock() (held bool, err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if held = h.held; !held {
		return false, nil
	}
	h.held = false
	h.holder.leaveFront(h) // the next call needs the guard before it can go on
	if h.keeper != nil {
		err = h.dropKeeper()
	}
	if h.check() != nil {
		return true, h.err
	}
	h.publish()
	h.holder.slot.Leave()
	if h.holder.slot == h.home && len(h.failed) == 0 {
		h.homeBusy = false
		return true, err
	}
	return true, cmp.Or(err, h.vacate(h.holder.slot), h.tidy())
}
