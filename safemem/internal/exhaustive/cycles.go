package exhaustive

import (
	"math"
	"slices"

	"github.com/fairlock/fairlock/safemem/internal/world"
)

// A weakly fair cycle exists just when some strongly connected component has an
// edge of every actor that is owed one. What is owed can be read off any one state
// of the component: an actor with no edge there stays as it is.

// cycleFinder runs Tarjan's algorithm, without recursion.
type cycleFinder struct {
	*graph
	question

	// marks is 0 for a state not yet met, its place on the stack plus one while
	// it is there, and then closed.
	marks   []uint32
	stack   []uint32
	path    []frame
	pending []edge   // those that the states on the path have yet to try
	fair    []uint32 // the fair component nearest the start, in order
}

type frame struct {
	state, low uint32
	edges      uint32 // how many of pending are its own
	served     actors // by the edges found so far within its component
}

type edge struct {
	to    uint32
	actor actors
}

const closed = math.MaxUint32

// find reports whether the graph has a cycle of the kind that q asks for.
func (c *cycleFinder) find(q question) bool {
	c.question, c.fair = q, nil
	if !slices.Contains(q.looping, true) {
		return false
	}
	clear(c.marks)
	if c.marks == nil {
		c.Watch.Reserve(c.bytes() + 4*int64(c.states.len))
		c.marks = make([]uint32, c.states.len)
	}
	for state := range c.states.len {
		if c.fair != nil && (c.fair[0] < state || c.Watch.Expired()) {
			break // what is left is further from the start
		}
		if c.marks[state] != 0 || !q.looping[c.codec.nodes[q.victim].get(c.states.at(state))] {
			continue
		}
		c.codec.unpack(c.here, c.states.at(state))
		if q.includes(c.here) {
			c.visit(state)
		}
	}
	return c.fair != nil
}

func (c *cycleFinder) open(state uint32) {
	c.stack = append(c.stack, state)
	c.marks[state] = uint32(len(c.stack))
	before := len(c.pending)
	for m := range c.successors(state) {
		if !c.allows(m, c.here, c.there) {
			continue
		}
		if to := c.arrived(); to != absent {
			c.pending = append(c.pending, edge{to, actorOf(m)})
		}
	}
	c.path = append(c.path, frame{state: state, low: c.marks[state], edges: uint32(len(c.pending) - before)})
	if len(c.stack)%chunk == 0 {
		c.Watch.Reserve(c.bytes() + 4*int64(len(c.marks)+cap(c.stack)) + 16*int64(cap(c.path)) + 8*int64(cap(c.pending)))
	}
}

func (c *cycleFinder) visit(root uint32) {
	c.open(root)
	for len(c.path) > 0 {
		f := &c.path[len(c.path)-1]
		if f.edges > 0 {
			e := c.pending[len(c.pending)-1]
			mark := c.marks[e.to]
			if mark == 0 {
				c.open(e.to) // and then look at e again
				continue
			}
			c.pending, f.edges = c.pending[:len(c.pending)-1], f.edges-1
			if mark != closed {
				f.low, f.served = min(f.low, mark), f.served|e.actor
			}
			continue
		}
		c.path = c.path[:len(c.path)-1]
		if f.low == c.marks[f.state] {
			c.close(f.low, f.served)
		} else {
			parent := &c.path[len(c.path)-1]
			parent.low, parent.served = min(parent.low, f.low), parent.served|f.served
		}
	}
}

// close takes the component that starts at mark low off the stack.
func (c *cycleFinder) close(low uint32, served actors) {
	component := c.stack[low-1:]
	if served&actorOf(world.Move{Thread: c.victim}) != 0 && c.owedAt(component[0])&^served == 0 {
		if nearest := slices.Min(component); c.fair == nil || nearest < c.fair[0] {
			c.fair = slices.Sorted(slices.Values(component))
		}
		if !c.held { // with held set, the cycle is a wait in a doorway, which is no violation
			c.Watch.Found()
		}
	}
	for _, state := range component {
		c.marks[state] = closed
	}
	c.stack = c.stack[:low-1]
}

func (c *cycleFinder) owedAt(state uint32) actors {
	c.codec.unpack(c.here, c.states.at(state))
	return c.owed(c.here)
}

// plan returns a run that ends in a short fair cycle, from the component's first state.
func (c *cycleFinder) plan() world.Plan {
	home := c.fair[0]
	var tour []world.Move
	for at, owed := home, c.owedAt(home); owed != 0 || at != home; {
		var moves []world.Move
		moves, at = c.pathTo(at, func(e edge) bool { return owed&e.actor != 0 || owed == 0 && e.to == home })
		for _, m := range moves {
			owed &^= actorOf(m)
		}
		tour = append(tour, moves...)
	}
	way := c.wayTo(home)
	if c.forgettable != nil { // the values that were forgotten repeat only from the second turn
		way = append(way, tour...)
	}
	return world.Plan{Moves: append(way, tour...), Cycle: len(way)}
}

// pathTo returns a shortest way within the fair component, from a state up to and
// including a wanted edge, and the state at its end.
func (c *cycleFinder) pathTo(from uint32, wanted func(edge) bool) ([]world.Move, uint32) {
	type arrival struct {
		from  uint32
		moves []world.Move
	}
	arrivals := map[uint32]arrival{from: {}}
	for queue := []uint32{from}; ; queue = queue[1:] {
		for m := range c.successors(queue[0]) {
			if !c.allows(m, c.here, c.there) {
				continue
			}
			to := c.arrived()
			if _, within := slices.BinarySearch(c.fair, to); !within {
				continue
			}
			last := arrival{queue[0], slices.Clone(c.taken)}
			if wanted(edge{to, actorOf(m)}) {
				var pieces [][]world.Move
				for ; last.moves != nil; last = arrivals[last.from] {
					pieces = append(pieces, last.moves)
				}
				slices.Reverse(pieces)
				return slices.Concat(pieces...), to
			}
			if _, seen := arrivals[to]; !seen {
				arrivals[to], queue = last, append(queue, to)
			}
		}
	}
}
