package explore

import (
	"math"
	"slices"
)

// A thread is stuck if there is a weakly fair cycle in which it competes
// throughout. Such a cycle exists just when some strongly connected component
// of the states where it competes has an edge of every actor that is owed one.
// What is owed can be read off any one state of the component: an actor with no
// edge there stays as it is.

// findStuckThread returns a run that ends in such a cycle, if there is one.
func (g *graph) findStuckThread() (best plan, found bool) {
	s := g.search
	if !g.keepEdges {
		return plan{}, false
	}
	s.reserve(g.bytes() + 20*int64(g.parents.len))
	c := &cycleFinder{graph: g, marks: make([]uint32, g.parents.len)}
	// A deadlock starves a thread too, so where none starves one pass is enough.
	for _, barred := range []label{0, enters} {
		if barred == 0 && s.Properties&NoStarvation == 0 || barred == enters && s.Properties&NoDeadlock == 0 {
			continue
		}
		var shortest plan
		for victim := range s.Threads {
			c.victim, c.barred = victim, barred
			if p, ok := c.find(); ok && (shortest.moves == nil || len(p.moves) < len(shortest.moves)) {
				shortest = p
			}
		}
		if shortest.moves == nil {
			break
		}
		best, found = shortest, true
	}
	return best, found
}

// cycleFinder runs Tarjan's algorithm, without recursion.
type cycleFinder struct {
	*graph
	victim int
	barred label // edges with this bit are left out

	// marks is 0 for a state not yet met, its place on the stack plus one while
	// it is there, and then closed.
	marks []uint32
	stack []uint32
	fair  []uint32 // the fair component nearest the start, its nearest state first
}

const closed = math.MaxUint32

func (c *cycleFinder) inside(state uint32) bool { return c.competing.at(state)>>c.victim&1 != 0 }

func (c *cycleFinder) usable(edge uint32) bool { return c.labels.at(edge)&c.barred == 0 }

func (c *cycleFinder) find() (plan, bool) {
	clear(c.marks)
	c.fair = nil
	for state := range uint32(len(c.marks)) {
		if c.fair != nil && c.fair[0] < state {
			break // what is left is further from the start
		}
		if c.marks[state] == 0 && c.inside(state) {
			c.visit(state)
		}
	}
	if c.fair == nil {
		return plan{}, false
	}
	way := c.wayTo(c.fair[0])
	return plan{append(way, c.tour()...), len(way)}, true
}

func (c *cycleFinder) visit(root uint32) {
	type frame struct{ state, edge, low uint32 }
	var path []frame
	open := func(state uint32) {
		c.search.poll()
		c.stack = append(c.stack, state)
		c.marks[state] = uint32(len(c.stack))
		first, _ := c.edges(state)
		path = append(path, frame{state, first, c.marks[state]})
	}
	for open(root); len(path) > 0; {
		f := &path[len(path)-1]
		if edge := f.edge; edge < c.edgeEnds.at(f.state) {
			f.edge++
			switch to := c.targets.at(edge); {
			case !c.usable(edge):
			case c.marks[to] != 0:
				f.low = min(f.low, c.marks[to])
			case c.inside(to):
				open(to)
			}
			continue
		}
		if path = path[:len(path)-1]; f.low == c.marks[f.state] {
			c.close(f.low)
		} else {
			path[len(path)-1].low = min(path[len(path)-1].low, f.low)
		}
	}
}

// close takes the component that starts at mark low off the stack.
func (c *cycleFinder) close(low uint32) {
	component := c.stack[low-1:]
	var served uint
	for _, state := range component {
		for edge, end := c.edges(state); edge < end; edge++ {
			if mark := c.marks[c.targets.at(edge)]; c.usable(edge) && mark >= low && mark != closed {
				served |= 1 << c.labels.at(edge).actor()
			}
		}
	}
	if served>>c.victim&1 != 0 && c.owed(component[0])&^served == 0 {
		if nearest := slices.Min(component); c.fair == nil || nearest < c.fair[0] {
			c.fair = slices.Sorted(slices.Values(component))
		}
	}
	for _, state := range component {
		c.marks[state] = closed
	}
	c.stack = c.stack[:low-1]
}

// owed returns the set of actors that a fair cycle through state must include.
func (c *cycleFinder) owed(state uint32) (actors uint) {
	c.codec.unpack(c.here, c.states.at(state))
	for id := range c.here.threads {
		if c.here.threads[id].owesStep() {
			actors |= 1 << id
		}
		if c.here.threads[id].owesFlush() {
			actors |= 1 << (label(id) | flushes).actor()
		}
	}
	return actors
}

// tour returns a short fair cycle from the fair component's first state.
func (c *cycleFinder) tour() (moves []move) {
	home := c.fair[0]
	for at, owed := home, c.owed(home); owed != 0 || at != home; {
		for _, edge := range c.pathTo(at, func(edge uint32) bool {
			return owed>>c.labels.at(edge).actor()&1 != 0 || owed == 0 && c.targets.at(edge) == home
		}) {
			moves = append(moves, c.moveOf(at, edge))
			at = c.targets.at(edge)
			owed &^= 1 << c.labels.at(edge).actor()
		}
	}
	return moves
}

// pathTo returns the edges of a shortest path within the fair component, from
// a state up to and including a wanted edge.
func (c *cycleFinder) pathTo(from uint32, wanted func(edge uint32) bool) []uint32 {
	paths := map[uint32][]uint32{from: nil}
	for queue := []uint32{from}; ; queue = queue[1:] {
		for edge, end := c.edges(queue[0]); edge < end; edge++ {
			to := c.targets.at(edge)
			if _, within := slices.BinarySearch(c.fair, to); !within || !c.usable(edge) {
				continue
			}
			path := append(slices.Clip(paths[queue[0]]), edge)
			if wanted(edge) {
				return path
			}
			if _, seen := paths[to]; !seen {
				paths[to], queue = path, append(queue, to)
			}
		}
	}
}
