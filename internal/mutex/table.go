package mutex

import (
	"golang.org/x/sys/cpu"

	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/internal/race"
)

// table finds the queue of a Mutex by its address. It holds a queue only while
// calls wait, or seats are still being left.
var table [1 << bucketBits]struct {
	bucket
	_ cpu.CacheLinePad
}

const bucketBits = 8

// bucket has the queues of the Mutexes whose hashes start alike.
//
// The race detector must not order the users of unrelated Mutexes. So it is not
// shown the guard or the tree, and is told that each queue is a lock.
type bucket struct {
	guard  park.Guard
	root   *queue
	policy park.SpinPolicy // here, because a queue may last for only one hand-off
}

// node is a queue's place in its bucket's digital search tree, where each further
// bit of the hash picks a child. That needs no balancing and no memory of its own.
type node struct {
	ref
	bucket   *bucket
	children [2]*queue
}

// hash gives different addresses different values, with the best bits on top.
func (m *Mutex) hash() uint64 { return uint64(m.address()) * 0x9e3779b97f4a7c15 }

func (r ref) bucket() *bucket {
	if r.sim != nil {
		return &r.sim.bucket
	}
	return &table[r.hash()>>(64-bucketBits)].bucket
}

// find returns the link that leads to m's queue, or the nil one that would.
//
//go:norace
func (b *bucket) find(m *Mutex) **queue {
	link := &b.root
	for path := m.hash() << bucketBits; *link != nil && (*link).Mutex != m; path <<= 1 {
		link = &(*link).children[path>>63]
	}
	return link
}

// lock takes the guard, and returns m's queue or nil.
//
//go:norace
func (b *bucket) lock(m *Mutex) *queue {
	b.guard.LockUnseen()
	q := *b.find(m)
	race.Acquire(q)
	return q
}

// relock is lock for a caller who needs no queue, or runs a seat in q.
func (b *bucket) relock(q *queue) {
	b.guard.LockUnseen()
	race.Acquire(q)
}

// unlock releases the guard, and then wakes the waiters that q has marked. If q,
// which may be nil, has no more to do, it leaves the table.
func (b *bucket) unlock(q *queue) {
	if q == nil || q.waiters == 0 && q.taken == 0 {
		b.unlockAndDetach(q)
		return
	}
	w := q.toWake
	q.toWake = nil
	race.Release(q)
	b.guard.UnlockUnseen()
	if w != nil {
		w.wakeAll()
	}
}

func (b *bucket) unlockAndDetach(q *queue) {
	var toWake *waiter
	var spare *Kind
	if q != nil {
		if toWake, q.toWake = q.toWake, nil; !race.Enabled && q.sim == nil {
			spare = q.kind
		}
		b.detach(q)
		race.Release(q)
	}
	b.guard.UnlockUnseen()
	if toWake.wakeAll(); spare != nil {
		spare.spare.Put(q)
	}
}

// attach gives r, which has none, a queue.
//
//go:norace
func (b *bucket) attach(r ref, k *Kind) (q *queue) {
	if r.sim != nil {
		q = r.sim.queue
		race.Acquire(q)
	} else if q, _ = k.spare.Get().(*queue); q == nil {
		q = newQueue(k, nil, realShape)
	}
	q.node = node{ref: r, bucket: b}
	*b.find(r.Mutex) = q
	return q
}

// detach puts a leaf from below q in its place: that leaf's path leads there too.
//
//go:norace
func (b *bucket) detach(q *queue) {
	link := b.find(q.Mutex)
	leaf := link
	for (*leaf).children != [2]*queue{} {
		if children := &(*leaf).children; children[0] != nil {
			leaf = &children[0]
		} else {
			leaf = &children[1]
		}
	}
	moved := *leaf
	if *leaf = nil; moved != q {
		*link, moved.children = moved, q.children
	}
	q.node, q.holds = node{}, park.HoldTimer{}
}
