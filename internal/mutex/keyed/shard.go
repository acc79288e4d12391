package keyed

import (
	"fmt"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/mutex"
	"github.com/fairlock/fairlock/internal/mutex/holds"
	"github.com/fairlock/fairlock/internal/mutex/park"
	"github.com/fairlock/fairlock/safemem"
)

// shard has the keys in use whose hashes end in the same bits. They form a digital search tree,
// in which each further pair of the hash's bits picks a child. That needs no memory of
// its own, so it never has to be grown, shrunk or rebuilt.
type shard[K comparable] struct {
	keys  holds.KeySet // first, since it is empty in an ordinary build
	guard park.Guard   // protects the rest, and the entries but for their Mutexes
	root  *entry[K]
	spare *entry[K] // entries for reuse, linked through their first child
	mem   *safemem.Memory

	spares int
	_      [64]byte // processors fetch cache lines in pairs
}

// mostSpares is enough for a few keys at once to allocate nothing.
const mostSpares = 4

// entry is a key in use.
type entry[K comparable] struct {
	key      K
	hash     uint64
	children [4]*entry[K]
	shard    *shard[K]

	listed bool         // Reserve has met it already
	users  int          // calls and tickets that hold the key or may wait for it
	doers  int          // those of them that are calls of Do
	mutex  *mutex.Mutex // own, unless it is simulated
	own    mutex.Mutex
}

// swap tries the compare-and-swap by which an idle Mutex is taken or released.
func (e *entry[K]) swap(old, next uint64) bool {
	return atomic.CompareAndSwapUint64(&e.mutex.State, old, next)
}

// find returns the link that leads to key's entry, or the nil one that would.
func (s *shard[K]) find(key K, hash uint64) **entry[K] {
	link := &s.root
	for path := hash; *link != nil; path <<= 2 {
		e := *link
		if e.hash == hash && e.key == key {
			break
		}
		link = &e.children[path>>62]
	}
	return link
}

// use makes the caller a user of key's entry.
func (s *shard[K]) use(d *mutex.Driver, key K, hash uint64) *entry[K] {
	link := s.find(key, hash)
	if *link == nil {
		e := s.newEntry(d)
		e.key = key
		e.hash = hash
		*link = e
		if holds.Recorded {
			e.mutex.Record(d).Name(s.keys, hash, name[K]{key})
		}
	}
	(*link).users++
	return *link
}

func (s *shard[K]) newEntry(d *mutex.Driver) *entry[K] {
	if e := s.spare; e != nil {
		s.spare = e.children[0]
		s.spares--
		e.children[0] = nil
		return e
	}
	e := &entry[K]{shard: s}
	e.mutex = &e.own
	if s.mem != nil {
		e.mutex = mutex.New(d, s.mem)
	}
	return e
}

// drop undoes use.
func (s *shard[K]) drop(e *entry[K]) {
	e.users--
	if e.users > 0 {
		return
	}
	s.unlink(e)
	if holds.Recorded {
		holds.LockAt("", &e.mutex.State).Unname()
	}
	var none K
	e.key = none
	if s.spares < mostSpares {
		e.children[0] = s.spare
		s.spare = e
		s.spares++
	}
}

// unlink removes e from the tree, and puts a leaf from below it in its place. A search still
// finds that leaf, since the path to it passed through there.
func (s *shard[K]) unlink(e *entry[K]) {
	link := s.find(e.key, e.hash)
	leaf := link
	for child := e.anyChild(); child != nil; child = (*leaf).anyChild() {
		leaf = child
	}
	moved := *leaf
	*leaf = nil
	if moved != e {
		moved.children = e.children
		*link = moved
		clear(e.children[:])
	}
}

func (e *entry[K]) anyChild() **entry[K] {
	for i := range e.children {
		if e.children[i] != nil {
			return &e.children[i]
		}
	}
	return nil
}

// Leave ends the caller's use of e. It takes the shard's guard.
func (e *entry[K]) Leave() {
	s := e.shard
	s.guard.Lock()
	s.drop(e)
	s.guard.Unlock()
}

// name prints a key without calling its methods or following its pointers, which a report
// could not do safely.
type name[K comparable] struct{ key K }

func (n name[K]) String() string {
	text := fmt.Sprint(struct{ key K }{n.key})
	return text[1 : len(text)-1]
}
