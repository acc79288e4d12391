// Package witness lets the explorer run package mutex. The explorer sees only safemem's
// registers, so each channel, atomic word and atomic pointer of that package gets a register
// to go with it. On any other memory there is no such register, and that costs one nil check.
package witness

import "github.com/fairlock/fairlock/safemem"

// Witness is a register that exists only under the explorer. It either stands in for a
// variable, or its Read or Write is called just before each access to some. The explorer
// may switch threads there, and notes who has seen whose write.
type Witness struct {
	Memory *safemem.Memory
	safemem.Word
}

// New returns nil unless mem is the explorer's.
func New(mem *safemem.Memory, name string) *Witness {
	if !mem.Explored() {
		return nil
	}
	return &Witness{mem, mem.Word(name)}
}

// Read precedes a read. Like Write, it does nothing if w is nil.
func (w *Witness) Read() {
	if w != nil {
		w.read()
	}
}

// Write precedes an access that may write.
func (w *Witness) Write() {
	if w != nil {
		w.write()
	}
}

// These stay out of line, so that their callers inline to a nil check.

//go:noinline
func (w *Witness) read() { w.Load() }

//go:noinline
func (w *Witness) write() { w.Update(func(parity uint64) uint64 { return parity ^ 1 }) }
