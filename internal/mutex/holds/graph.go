//go:build fairlockdebug

package holds

import (
	"container/list"
	"reflect"
	"runtime"
	"slices"
	"sync/atomic"
)

// Seen is a bit of a lock's word that the rest of the driver ignores. It is set once the
// graph has a node for the lock. A new lock at the same address starts without it, and so
// is told from the old one, although the graph keeps neither alive.
const Seen = 1 << 63

// identity names a lock in the graph: a key by its set and hash, and any other by its address.
type identity struct {
	set   KeySet
	value uint64
}

// graph remembers which locks have been asked for while which others were held.
type graph struct {
	nodes map[identity]*node
	steps map[[2]*node]*step
	byUse list.List // of *step, the least recently taken first

	// credit is how many steps searches may still visit. Each call earns some, so searching
	// takes a bounded share of the time of the calls themselves.
	credit   int
	searches int

	pinned     map[*node]struct{} // those with a key
	collecting bool               // afterCollection is due to run
}

const (
	maxSteps      = 1 << 14
	creditPerCall = 32
	maxCredit     = 1 << 20

	// maxIdleCollections is how many garbage collections a pinned key outlives its last use.
	maxIdleCollections = 2
)

var orders = graph{nodes: map[identity]*node{}, steps: map[[2]*node]*step{}, pinned: map[*node]struct{}{}, credit: maxCredit}

// node is a lock. It stays in the graph for as long as some step leads to or from it.
type node struct {
	identity identity
	name     string
	out      list.List // of *step
	steps    int       // to and from it
	dropped  bool      // no path leads through it any more

	// A key that holds a pointer is kept alive, or a new object at that address would pass for it.
	key             reflect.Value
	idleCollections int

	search    int   // the last to have reached it
	reachedBy *step // in that search
}

// step says that a goroutine has asked for one lock while it held another.
type step struct {
	from, to     *node
	held, asked  origin
	heldAt       site
	inOut, inUse *list.Element
}

func (s *step) counts() bool { return !s.to.dropped && !handOvers[s.heldAt] }

func (g *graph) nodeOf(s *state) *node {
	id := s.identity
	if s.key == nil {
		id = identity{value: uint64(s.address())}
		if atomic.OrUint64(s.word, Seen)&Seen == 0 {
			g.drop(g.nodes[id])
		}
	}
	n := g.nodes[id]
	if n == nil {
		n = &node{identity: id, name: s.String()}
		g.nodes[id] = n
		if key := reflect.ValueOf(s.key); holdsPointer(key) {
			g.pin(n, key)
		}
	}
	n.idleCollections = 0
	return n
}

// drop forgets n, which may be nil. Its steps leave the graph in their time.
func (g *graph) drop(n *node) {
	if n == nil || n.dropped {
		return
	}
	n.dropped = true
	n.key = reflect.Value{}
	delete(g.nodes, n.identity)
	delete(g.pinned, n)
}

func (g *graph) dropIfUnused(nodes ...*node) {
	for _, n := range nodes {
		if n.steps == 0 {
			g.drop(n)
		}
	}
}

// add notes that the goroutine with that hold has asked for wanted. If that is new, and closes
// a cycle, it returns the cycle.
func (g *graph) add(hold *call, wanted *state, asked origin) (cycle []*step) {
	g.credit = min(g.credit+creditPerCall, maxCredit)
	from, to := g.nodeOf(hold.lock.state()), g.nodeOf(wanted)
	old := g.steps[[2]*node{from, to}]
	if old != nil && old.counts() {
		g.byUse.MoveToBack(old.inUse)
		return nil
	}
	back, finished := g.path(to, from)
	if !finished { // the step is left out, so that it is tried again when it is next taken
		g.dropIfUnused(from, to)
		return nil
	}
	s := &step{from: from, to: to, held: hold.origin, asked: asked, heldAt: hold.site()}
	from.steps++
	to.steps++
	if old != nil {
		g.remove(old)
	}
	g.steps[[2]*node{from, to}] = s
	s.inOut = from.out.PushBack(s)
	s.inUse = g.byUse.PushBack(s)
	if g.byUse.Len() > maxSteps {
		g.remove(g.byUse.Front().Value.(*step))
	}
	if back == nil {
		return nil
	}
	return append(back, s)
}

func (g *graph) remove(s *step) {
	delete(g.steps, [2]*node{s.from, s.to})
	s.from.out.Remove(s.inOut)
	g.byUse.Remove(s.inUse)
	s.from.steps--
	s.to.steps--
	g.dropIfUnused(s.from, s.to)
}

// path returns the shortest path between two nodes, or nil. finished is false if the
// search ran out of credit.
func (g *graph) path(start, goal *node) (steps []*step, finished bool) {
	if goal.steps == goal.out.Len() { // nothing leads there
		return nil, true
	}
	g.searches++
	start.search = g.searches
	reached := []*node{start}
	defer func() {
		for _, n := range reached {
			n.reachedBy = nil // or it would keep steps that have left the graph
		}
	}()
	for i := 0; i < len(reached) && goal.search != g.searches; i++ {
		for e := reached[i].out.Front(); e != nil; e = e.Next() {
			if g.credit == 0 {
				return nil, false
			}
			g.credit--
			if s := e.Value.(*step); s.to.search != g.searches && s.counts() {
				s.to.search, s.to.reachedBy = g.searches, s
				reached = append(reached, s.to)
			}
		}
	}
	for s := goal.reachedBy; s != nil; s = s.from.reachedBy {
		steps = append(steps, s)
	}
	slices.Reverse(steps)
	return steps, true
}

// holdsPointer reports whether a key is told from others by an address.
func holdsPointer(v reflect.Value) bool {
	switch v.Kind() {
	case reflect.Pointer, reflect.UnsafePointer, reflect.Chan:
		return true
	case reflect.Interface:
		return holdsPointer(v.Elem())
	case reflect.Struct:
		for i := range v.NumField() {
			if holdsPointer(v.Field(i)) {
				return true
			}
		}
	case reflect.Array:
		for i := range v.Len() {
			if holdsPointer(v.Index(i)) {
				return true
			}
		}
	}
	return false
}

func (g *graph) pin(n *node, key reflect.Value) {
	n.key = key
	g.pinned[n] = struct{}{}
	g.awaitCollection()
}

// awaitCollection has afterCollection run after the next garbage collection. Unlike a timer,
// that does not keep the runtime from reporting a deadlock.
func (g *graph) awaitCollection() {
	if !g.collecting && len(g.pinned) > 0 {
		g.collecting = true
		runtime.SetFinalizer(new(*graph), func(**graph) { g.afterCollection() })
	}
}

func (g *graph) afterCollection() {
	guard.Lock()
	defer guard.Unlock()
	for n := range g.pinned {
		n.idleCollections++
		if n.idleCollections > maxIdleCollections {
			g.drop(n)
		}
	}
	g.collecting = false
	g.awaitCollection()
}
