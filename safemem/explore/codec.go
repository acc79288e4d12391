package explore

import "math/bits"

// codec packs a world of automata into a few words.
type codec struct {
	learned automata
	words   int
	used    uint // bits of the last word

	nodes, buffers, values, passes []slot

	// What is too wide for a slot is stored as a number.
	wide       []bool // by register
	wideValues numbering[uint64]
	bufferIDs  numbering[*buffer]
}

// slot is a run of bits within one word.
type slot struct {
	word  int
	shift uint
	mask  uint64
}

func (s slot) get(packed []uint64) uint64    { return packed[s.word] >> (s.shift % 64) & s.mask }
func (s slot) put(packed []uint64, v uint64) { packed[s.word] |= v << (s.shift % 64) }

const numberingBits = 20

type numbering[T comparable] struct {
	numbers map[T]uint64
	items   []T
}

func (n *numbering[T]) number(item T) uint64 {
	number, ok := n.numbers[item]
	if !ok {
		if number = uint64(len(n.items)); number == 1<<numberingBits {
			panic(cutShort{"reached the most register values or store buffers that the explorer can number"})
		}
		n.numbers[item], n.items = number, append(n.items, item)
	}
	return number
}

func newCodec(w *world, learned automata) *codec {
	c := &codec{learned: learned, words: 1}
	c.wideValues.numbers, c.bufferIDs.numbers = map[uint64]uint64{}, map[*buffer]uint64{}
	for range w.threads {
		c.nodes = append(c.nodes, c.newSlot(nodeBits+1))
		if w.search.Memory == StoreBuffers {
			c.buffers = append(c.buffers, c.newSlot(numberingBits))
		}
	}
	for _, spec := range w.lock.specs {
		width := bits.Len64(spec.Max)
		c.wide = append(c.wide, width > numberingBits)
		c.values = append(c.values, c.newSlot(min(width, numberingBits)))
	}
	for range w.passes {
		c.passes = append(c.passes, c.newSlot(bits.Len(uint(w.search.Bound+1))+1))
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

func (c *codec) pack(packed []uint64, w *world) {
	clear(packed)
	for i, s := range c.nodes {
		node := uint64(w.threads[i].node) << 1
		if w.threads[i].writing {
			node |= 1
		}
		s.put(packed, node)
	}
	for i, s := range c.buffers {
		s.put(packed, c.bufferIDs.number(w.threads[i].buffer))
	}
	for r, v := range w.values {
		if c.wide[r] {
			v = c.wideValues.number(v)
		}
		c.values[r].put(packed, v)
	}
	for i, s := range c.passes {
		s.put(packed, uint64(w.passes[i]))
	}
}

func (c *codec) unpack(w *world, packed []uint64) {
	for i, s := range c.nodes {
		t, node := &w.threads[i], s.get(packed)
		t.node, t.writing = int(node>>1), node&1 != 0
		t.op = &c.learned[i].nodes[t.node].op
	}
	for i, s := range c.buffers {
		w.threads[i].buffer = c.bufferIDs.items[s.get(packed)]
	}
	for r, s := range c.values {
		if w.values[r] = s.get(packed); c.wide[r] {
			w.values[r] = c.wideValues.items[w.values[r]]
		}
	}
	for i, s := range c.passes {
		w.passes[i] = pass(s.get(packed))
	}
}
