package mutex

// state is a value of a Mutex's state word.
//
//	bits   field      meaning
//	0      idleHeld   held by a call that found the word 0, and so has no seat
//	1      simulated  the word is not in use: room.word stands in for it
//	2      leaving    an Unlock is still running its shift
//	3      stale      a shift has ended since resting seats were last claimed
//	4      lined      the line has waiters, and so every seat is taken
//	8-11   seated     seats in use
//	12-15  resting    seats of waiters whose steps no shift is running
//	16-19  holding    the seat of the holder
//	20-23  ghosts     seats whose waiter has given up
//	32-63  waiters    calls that have their place and have not got the lock
//
// 0 means that nobody holds the lock or waits for it. idleHeld and leaving are
// the gate: while either is set, the algorithm's winner is not yet let in. The
// gate does not keep seats from each other. Only the algorithm does.
type state uint64

const (
	idleHeld state = 1 << iota
	simulated
	leaving
	stale
	lined

	gate      = idleHeld | leaving
	oneWaiter = state(1) << 32
)

// field is the position of a set of seats in the word.
type field uint

const (
	seated field = 8 + maxSeats*iota
	resting
	holding
	ghosts
)

func (s state) get(f field) seats { return seats(s>>f) & allSeats }

func (s state) with(f field, set seats) state { return s | state(set)<<f }

func (s state) without(f field, set seats) state { return s &^ (state(set) << f) }

// claimed is s after a shift has taken over all resting seats.
func (s state) claimed() state { return s.without(resting, allSeats) &^ stale }

func (s state) waiters() int { return int(s / oneWaiter) }
