package thread

// Op is what a thread will do when it next takes a step.
type Op struct {
	Kind     OpKind
	Phase    Phase
	MayQuit  bool   // the thread calls Attempt
	Shares   bool   // its passage is a reader's
	Register int    // of a load, store or update
	Value    uint64 // of a store
	Note     string // what a panic said
}

// OpKind says what an Op does.
type OpKind uint8

// The first three are calls of the lock's methods.
const (
	Lock OpKind = iota
	Unlock
	Recover
	Load
	Store
	Update
	Fence
	Done     // the thread has made all its passages
	Panicked // the thread is dead
)

// Accesses reports whether an Op of kind k has a register.
func (k OpKind) Accesses() bool { return k == Load || k == Store || k == Update }

// Phase is where a thread stands in its passage.
type Phase uint8

// The phases of a passage in order, and the one that follows a failure.
const (
	Idle Phase = iota
	InDoorway
	Waiting
	Critical
	Exiting
	Recovering
)

// Competing includes the exit, since an Unlock that never returns is stuck too.
func (p Phase) Competing() bool { return p == InDoorway || p == Waiting || p == Exiting }

// Content is a value in a register.
type Content struct {
	Register int
	Value    uint64
}

// Hash folds o, but for its note, into hash.
func (o *Op) Hash(hash uint64) uint64 {
	return Mix(hash, o.Value^uint64(o.Kind)<<56^uint64(o.Phase)<<52^uint64(o.Register)<<32)
}

// Mix folds word into hash.
func Mix(hash, word uint64) uint64 {
	hash = (hash ^ word + 0x9e3779b97f4a7c15) * 0xbf58476d1ce4e5b9
	hash = (hash ^ hash>>29) * 0x94d049bb133111eb
	return hash ^ hash>>32
}
