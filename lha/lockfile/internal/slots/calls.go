package slots

import (
	"cmp"
	"slices"
	"time"

	"github.com/fairlock/fairlock/internal/memory/hardware"
)

// clock gives the time of day for half the cost of time.Now, by reading only the monotonic
// clock. So it is up to a second late to notice that the time has been set.
type clock struct {
	anchor time.Time
	at     int64 // anchor, in nanoseconds since 1970
}

func (c *clock) now() int64 {
	since := time.Since(c.anchor)
	if uint64(since) > uint64(time.Second) {
		c.anchor, since = time.Now(), 0
		c.at = c.anchor.UnixNano()
	}
	return c.at + int64(since)
}

// update stores a value only if it has changed, since a store to the mapping costs a function call.
func update(word *uint32, v uint32) {
	if hardware.LoadMapped(word) != v {
		hardware.StoreMapped(word, v)
	}
}

// noteArrival records the process and the time. It must follow a restamp, which voids the earlier record.
func (s *Slot) noteArrival() {
	if s.table.sim != nil {
		return
	}
	l, at := s.view.line, s.table.clock.now()
	update(&l[pid], s.table.pid)
	update(&l[arrivedAt], uint32(at))
	update(&l[arrivedAt+1], uint32(at>>32))
	update(&l[enteredAt], 0)
	update(&l[enteredAt+1], 0)
	update(&l[noted], hardware.LoadMapped(&l[stamp]))
}

// NoteEntry records the time of entry. It is called before Enter, if the call has had to wait.
func (s *Slot) NoteEntry() {
	l, at := s.view.line, s.table.clock.now()
	update(&l[enteredAt], uint32(at))
	update(&l[enteredAt+1], uint32(at>>32))
}

// Call is a slot that holds the lock or waits for it, if its owner lives.
type Call struct {
	Holds bool
	PID   int       // 0 if it was not recorded
	Since time.Time // likewise
	stamp uint32
}

// Calls reads a copy of a table's words. It returns the holder, and then the waiters in order.
func Calls(words []uint32, alive func(slot int) (bool, error)) (calls []Call, err error) {
	for slot := 0; slot < int(min(words[extent], uint32(len(words)/lineWords-1))); slot++ {
		c, ok := callIn(words[lineOf(slot):][:lineWords])
		if ok {
			ok, err = alive(slot)
		}
		if err != nil {
			return nil, err
		}
		if ok {
			calls = append(calls, c)
		}
	}
	slices.SortStableFunc(calls, func(a, b Call) int { return cmp.Compare(int32(a.stamp-b.stamp), 0) })
	// A copy takes time, so it may have caught several holders. The youngest is the latest.
	var holder []Call
	for _, c := range calls {
		if c.Holds {
			holder = []Call{c}
		}
	}
	return append(holder, slices.DeleteFunc(calls, func(c Call) bool { return c.Holds })...), nil
}

func callIn(line []uint32) (c Call, ok bool) {
	// A slot is busy in its doorway too, but there it claims only with a turn bit raised.
	c.Holds = usage(line[use]) == busy && line[claimBit] != 0 && line[turnBits]|line[turnBits+1] == 0
	c.stamp = line[stamp]
	if line[noted] == c.stamp && line[pid] != 0 {
		timeAt := func(word int) int64 { return int64(line[word]) | int64(line[word+1])<<32 }
		since := timeAt(arrivedAt)
		if c.Holds {
			since = cmp.Or(timeAt(enteredAt), since)
		}
		c.PID, c.Since = int(line[pid]), time.Unix(0, since)
	}
	return c, c.Holds || usage(line[use]) == waiting
}
