package lockfile

import (
	"cmp"
	"errors"
	"runtime/debug"
	"sync/atomic"
	"time"
)

// errEnded stands for the context's error, which is asked for only once the call has
// given up, since a context's Err may use this very handle.
var errEnded = errors.New("the context has ended")

// ending tells whether a context has ended. It remembers that, because a context may send
// on its Done channel and not close it.
type ending struct {
	done <-chan struct{}
	seen atomic.Bool
}

func (e *ending) err() error {
	select {
	case <-e.done:
		e.seen.Store(true)
	default:
	}
	if e.seen.Load() {
		return errEnded
	}
	return nil
}

// wait returns nil once c has entered.
func (h *handle) wait(c *call, done <-chan struct{}) error {
	pace := pace{start: time.Now()}
	if c.ticket != nil {
		select { // Wait would let the next call go on before c had freed its slot
		case <-c.ticket.Ready():
		case <-done:
			return errEnded
		}
	}
	end := &ending{done: done}
	if done != nil {
		stop := make(chan struct{})
		defer close(stop)
		go h.interruptAt(end, stop)
	}
	for {
		next, entered, err := h.advance(c, end, &pace)
		if entered || err != nil {
			return err
		}
		if next.word != nil {
			h.file.Sleep(next.word, next.value, next.length)
		}
	}
}

// interruptAt ends the handle's sleep when a context ends. It does not use
// context.AfterFunc, which crashes the process if Err is still nil then.
func (h *handle) interruptAt(end *ending, stop <-chan struct{}) {
	select {
	case <-end.done:
		end.seen.Store(true)
		h.file.Interrupt()
	case <-stop:
	}
}

// nap is a sleep while a word holds a value. With no word, there is more to do at once.
type nap struct {
	word   *uint32
	value  uint32
	length time.Duration
}

// advance takes the steps of the first call in front, until it enters or has to sleep.
func (h *handle) advance(c *call, end *ending, pace *pace) (next nap, entered bool, err error) {
	h.guard.Lock()
	defer h.leave(debug.SetPanicOnFault(true), &err)
	if err = cmp.Or(end.err(), h.check()); err != nil {
		return nap{}, false, err
	}
	if c.slot == nil {
		if err = h.arrive(c); err != nil {
			return nap{}, false, err
		}
	}
	if c.slot != nil && c.slot.Spin() {
		err = end.err()
		if err == nil {
			err = h.enter(c)
		}
		if err == nil && pace.waitedLong() {
			c.slot.WakeThoseBehind()
		}
		return nap{}, err == nil, err
	}

	// A call with no slot waits for the handle's own. That is free, since all earlier calls
	// have ended, so it must be recovering.
	blocked := cmp.Or(c.slot, h.home)
	next.word, next.value = blocked.PrepareToSleep()
	if next.word == nil {
		return nap{}, false, nil
	}
	dead, err := h.table.Bury(blocked.Blocker())
	if dead {
		_, err = h.table.Census() // one death often comes with others
		return nap{}, false, err
	}
	next.length = pace.next(blocked.Ahead(), func() bool {
		c.watched = true
		return h.file.Watch(slotBytes + int64(blocked.Blocker()))
	})
	return next, false, err
}
