// Package witness shows the explorer accesses that no register can stand in for,
// such as those to an atomic pointer.
package witness

import "github.com/fairlock/fairlock/safemem"

// Witness is called just before each access to some variables. The explorer may
// switch threads there, and notes who has seen whose write. A nil Witness does nothing.
type Witness struct {
	mem    *safemem.Memory
	writes safemem.Word // their parity
}

// New returns nil unless mem is the explorer's.
func New(mem *safemem.Memory, name string) *Witness {
	if !mem.Explored() {
		return nil
	}
	return &Witness{mem: mem, writes: mem.Word(name)}
}

// Memory returns the explorer's memory, or nil.
func (w *Witness) Memory() *safemem.Memory {
	if w == nil {
		return nil
	}
	return w.mem
}

// Read precedes a read.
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
func (w *Witness) read() { w.writes.Load() }

//go:noinline
func (w *Witness) write() { w.writes.Update(func(parity uint64) uint64 { return parity ^ 1 }) }
