package algorithm

import (
	"math/bits"
	"unsafe"
)

// Set is a private set of small numbers, in the form that the scans of
// safemem.Bits take.
type Set []uint64

// Apart ends a thread's private state, so that no two threads write one cache line.
type Apart struct{ _ [apartWords]uint64 }

const apartWords = 8

// NewSets returns count empty sets for the numbers 0 … size-1, a cache line apart.
func NewSets(count, size int) []Set {
	words := (size + 63) / 64
	block := make([]uint64, apartWords+count*(words+apartWords))
	sets := make([]Set, count)
	for i := range sets {
		block = block[apartWords:]
		sets[i], block = block[:words:words], block[words:]
	}
	return sets
}

// Has reports whether i is a member.
func (s Set) Has(i int) bool { return s[uint(i)/64]>>(uint(i)%64)&1 != 0 }

// Remove takes i out.
func (s Set) Remove(i int) { s[uint(i)/64] &^= 1 << (uint(i) % 64) }

// Fill makes s the numbers 0 … size-1, for the size that s was made with.
func (s Set) Fill(size int) {
	for w := range s {
		s[w] = ^uint64(0) >> uint(max(0, 64*(w+1)-size))
	}
}

// Len returns the number of members.
func (s Set) Len() (n int) {
	for _, w := range s {
		n += bits.OnesCount64(w)
	}
	return n
}

// First returns the least member, and whether there is one.
func (s Set) First() (int, bool) {
	for i, w := range s {
		if w != 0 {
			return 64*i + bits.TrailingZeros64(w), true
		}
	}
	return 0, false
}

// Empty reports whether s has no member.
func (s Set) Empty() bool { return s[0] == 0 && (len(s) == 1 || allZero(s)) }

// allZero takes a set whose first word is 0. It compares the set with itself one word on, as
// text, which the runtime does fastest.
func allZero(s Set) bool {
	text := unsafe.String((*byte)(unsafe.Pointer(&s[0])), 8*len(s))
	return text[8:] == text[:len(text)-8]
}
