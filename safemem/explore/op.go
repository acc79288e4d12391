package explore

// op is what a thread will do when it next takes a step.
type op struct {
	kind     opKind
	phase    phase
	mayQuit  bool   // the thread calls Attempt
	register int    // of a load, store or update
	value    uint64 // of a store
	note     string // where a fence is, or what a panic said
}

type opKind uint8

const (
	opLock opKind = iota
	opUnlock
	opRecover
	opLoad
	opStore
	opUpdate
	opFence
	opDone     // the thread has made all its passages
	opPanicked // the thread is dead
)

// phase is where a thread stands in its passage.
type phase uint8

const (
	idle phase = iota
	inDoorway
	waiting
	critical
	exiting
	recovering
)

// competing includes the exit, since an Unlock that never returns is stuck too.
func (p phase) competing() bool { return p == inDoorway || p == waiting || p == exiting }

// program is the threads' code: the real thing, or automata learned from it.
type program interface {
	// start puts thread t at its beginning, or at the beginning of its recovery.
	start(t *thread, failed bool)

	// step makes t take its op, which reads input if it reads at all. For an
	// update, it returns the value written.
	step(t *thread, input uint64) (wrote uint64)
}
