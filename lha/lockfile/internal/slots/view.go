package slots

import (
	"github.com/fairlock/fairlock/internal/memory/hardware"
	"github.com/fairlock/fairlock/internal/memory/sim"
)

// view gives one slot's steps their registers, and notes what they do to them.
type view struct {
	table *Table
	line  *[lineWords]uint32 // the slot's own words, unless they are simulated

	// blocker is the word of a raised bit that the steps have read, or 0. Of several
	// it is the youngest slot's, which falls last, so that a hand-off wakes one waiter.
	blocker int
	raised  int // how many such bits there were

	lowered uint8 // the slot's own bits that have fallen since the last wake

	rejoining bool
	watch     watch
}

// watch is the bit that is awaited, and its slot's stamp when first seen.
type watch struct {
	word  int
	stamp uint32
}

// array is one of the algorithm's arrays.
type array struct {
	*view
	first int   // its first word in each line
	shift uint8 // it has 1<<shift bits a slot: one or two
}

func (v *view) Array(name string) sim.Array {
	switch name {
	case "dw":
		return &array{v, doorwayBit, 0}
	case "cc":
		return &array{v, claimBit, 0}
	default:
		return &array{v, turnBits, 1}
	}
}

func (b *array) word(i int) int { return lineOf(i>>(b.shift&1)) + b.first + i&int(b.shift) }

func (b *array) Extent() int { return b.table.Extent() << (b.shift & 1) }

func (b *array) Load(i int) bool {
	word := b.word(i)
	return b.table.load(word) != 0 && b.blockedBy(word)
}

// Store writes one of the slot's own bits.
func (b *array) Store(i int, raise bool) {
	var value uint32
	if raise {
		value = 1
	}
	if b.line == nil {
		b.table.store(b.word(i), value)
		return
	}
	bit := (b.first + i&int(b.shift)) & 3
	hardware.StoreMapped(&b.line[bit], value)
	b.lowered |= uint8(1-value) << bit
}

// blockedBy notes a bit that has read true, and reports whether it counts as such.
//
// Steps 43-46 could starve if they looked only when a bit was up again, and so could
// steps 35-36 beside calls that keep giving up. But a stamp changes only while all its
// slot's bits are down. So a new stamp shows that there was a moment, since the wait
// began, at which the read would have found false.
func (v *view) blockedBy(word int) bool {
	if v.rejoining || word%lineWords == doorwayBit {
		now := watch{word, v.stampAt(word)}
		if v.watch.word == word && v.watch != now {
			return false
		}
		v.watch = now
	}
	if v.table.sim == nil { // a count would only multiply the explorer's states
		v.raised++
	}
	if v.blocker == 0 || v.table.sim == nil && int32(v.stampAt(word)-v.stampAt(v.blocker)) > 0 {
		v.blocker = word
	}
	return true
}

// stampAt returns the stamp in the line of a word.
func (v *view) stampAt(word int) uint32 {
	if v.table.sim != nil {
		return v.table.sim.Stamp(slotOf(word))
	}
	return v.table.load(lineOf(slotOf(word)) + stamp)
}

// restamp makes a slot the youngest. A slot of an older release that races with it may get
// the same stamp, which costs at most a needless wake-up.
func (v *view) restamp(slot int) {
	t := v.table
	if t.sim != nil {
		t.sim.Restamp(slot)
		return
	}
	for own := hardware.LoadMapped(&v.line[stamp]); ; {
		latest := hardware.LoadMapped(&t.words[arrivals])
		next := latest + 1
		if int32(next-own) <= 0 {
			next = own + 1
		}
		if hardware.CompareAndSwapMapped(&t.words[arrivals], latest, next) {
			hardware.StoreMapped(&v.line[stamp], next)
			return
		}
	}
}
