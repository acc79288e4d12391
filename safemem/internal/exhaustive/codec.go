package exhaustive

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/fairlock/fairlock/internal/memory/sim"
	"github.com/fairlock/fairlock/safemem/internal/automaton"
	"github.com/fairlock/fairlock/safemem/internal/thread"
	"github.com/fairlock/fairlock/safemem/internal/watch"
	"github.com/fairlock/fairlock/safemem/internal/world"
)

// codec packs a world of automata into a few words.
type codec struct {
	world   *world.World // used only to look up registers
	program *program
	learned []*automaton.Automaton // the program before any reduction
	words   int
	used    uint // bits of the last word

	nodes, writes, buffers, values, passes []slot
	pairs                                  []int // the pairs of threads whose overtaking is stored in passes

	// A value that is too wide for a slot is given a serial number, and that is stored instead.
	wide      []*numbering[uint64] // by register, or nil
	bufferIDs numbering[*world.Buffer]
}

// slot is a run of bits within one word.
type slot struct {
	word  int
	shift uint
	mask  uint64
}

func (s slot) get(packed []uint64) uint64    { return packed[s.word] >> (s.shift % 64) & s.mask }
func (s slot) put(packed []uint64, v uint64) { packed[s.word] |= v << (s.shift % 64) }

const (
	valueBits, bufferBits   = 16, 20
	valueBytes, bufferBytes = 64, 320

	// manyValues is enough to suspect that a register counts for ever.
	manyValues = 32
)

type numbering[T comparable] struct {
	numbers map[T]uint64
	items   []T
}

func (n *numbering[T]) number(item T) uint64 {
	number, ok := n.numbers[item]
	if !ok {
		number = uint64(len(n.items))
		if number == 0 {
			n.numbers = map[T]uint64{}
		}
		n.numbers[item], n.items = number, append(n.items, item)
	}
	return number
}

func newCodec(w *world.World, p *program, learned []*automaton.Automaton, pairs []int) *codec {
	c := &codec{world: w, program: p, learned: learned, words: 1, pairs: pairs}
	writeBits := 0
	if w.Memory == thread.Flickering {
		writeBits = 1
		if slices.ContainsFunc(w.Lock.Specs, func(s sim.Spec) bool { return s.Kind == sim.MultiSafe || s.Kind == sim.MultiRegular }) {
			writeBits = 2
		}
	}
	for _, a := range p.automata {
		width := automaton.NodeBits
		if a.Closed {
			width = bits.Len(uint(len(a.Nodes) - 1))
		}
		c.nodes, c.writes = append(c.nodes, c.newSlot(width)), append(c.writes, c.newSlot(writeBits))
		if w.Memory == thread.StoreBuffers {
			c.buffers = append(c.buffers, c.newSlot(bufferBits))
		}
	}
	c.wide = make([]*numbering[uint64], len(w.Lock.Specs))
	for r, spec := range w.Lock.Specs {
		width := bits.Len64(spec.Max)
		if width > bufferBits {
			c.wide[r], width = new(numbering[uint64]), valueBits
		}
		c.values = append(c.values, c.newSlot(width))
	}
	for range pairs {
		c.passes = append(c.passes, c.newSlot(bits.Len(uint(w.Bound+1))+1))
	}
	return c
}

func (c *codec) newSlot(width int) slot {
	if c.used+uint(width) > 64 {
		c.words, c.used = c.words+1, 0
	}
	c.used += uint(width)
	return slot{c.words - 1, c.used - uint(width), 1<<width - 1}
}

func (c *codec) bytes() int64 {
	total := bufferBytes * len(c.bufferIDs.items)
	for _, values := range c.wide {
		if values != nil {
			total += valueBytes * len(values.items)
		}
	}
	return int64(total)
}

// hint says what multiplies the states: a register that has had many values, or else the
// thread that has the most states of its own.
func (c *codec) hint() string {
	register, most := -1, manyValues
	for r, values := range c.wide {
		if values != nil && len(values.items) > most {
			register, most = r, len(values.items)
		}
	}
	for _, a := range c.program.automata {
		for _, n := range a.Nodes {
			if (n.Op.Kind == thread.Store || n.Op.Kind == thread.Update) && n.Op.Register == register {
				return fmt.Sprintf(": register %s, written at %v, has had %d values: does it count without a bound?", c.world.Name(register), n.Site, most)
			}
		}
	}
	return slices.MaxFunc(c.learned, func(a, b *automaton.Automaton) int { return len(a.Nodes) - len(b.Nodes) }).Hint()
}

func (c *codec) pack(packed []uint64, w *world.World) {
	clear(packed)
	for i, s := range c.nodes {
		s.put(packed, uint64(w.Each[i].Node))
		c.writes[i].put(packed, uint64(w.Each[i].Write))
	}
	for i, s := range c.buffers {
		s.put(packed, c.within(s, c.bufferIDs.number(w.Each[i].Buffer)))
	}
	for r, v := range w.Values {
		if c.wide[r] != nil {
			v = c.within(c.values[r], c.wide[r].number(v))
		}
		c.values[r].put(packed, v)
	}
	for i, s := range c.passes {
		s.put(packed, uint64(w.Passes[c.pairs[i]]))
	}
}

func (c *codec) within(s slot, number uint64) uint64 {
	if number > s.mask {
		watch.Cut("reached the most register values or store buffers that the explorer can number%s", c.hint())
	}
	return number
}

// unpack is the inverse of pack. The overtaking of pairs that are not stored stays 0.
func (c *codec) unpack(w *world.World, packed []uint64) {
	for i, s := range c.nodes {
		c.program.place(&w.Each[i], int(s.get(packed)))
		w.Each[i].Write = world.Write(c.writes[i].get(packed))
	}
	for i, s := range c.buffers {
		w.Each[i].Buffer = c.bufferIDs.items[s.get(packed)]
	}
	for r, s := range c.values {
		w.Values[r] = s.get(packed)
		if c.wide[r] != nil {
			w.Values[r] = c.wide[r].items[w.Values[r]]
		}
	}
	for i, s := range c.passes {
		w.Passes[c.pairs[i]] = world.Pass(s.get(packed))
	}
}
