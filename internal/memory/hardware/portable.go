//go:build !amd64 || race || purego

package hardware

import (
	"sync/atomic"
	"unsafe"
)

// Unit holds one bit: sync/atomic stores nothing smaller.
type Unit = uint32

// BitsPerUnit is the number of bits that one load reads.
const BitsPerUnit = 1

// StoreUint32 writes v.
func StoreUint32(p *uint32, v uint32) { atomic.StoreUint32(p, v) }

// StoreBit writes bit i of the array that starts at first.
func StoreBit(first *Unit, i uint, v bool) {
	var digit uint32
	if v {
		digit = 1
	}
	atomic.StoreUint32((*Unit)(unsafe.Add(unsafe.Pointer(first), 4*i)), digit)
}

// StoreBitFenced is StoreBit and then Fence.
func StoreBitFenced(first *Unit, i uint, v bool) { StoreBit(first, i, v) }

// LoadUnit returns u's bits as a mask.
func LoadUnit(u *Unit) uint64 { return uint64(atomic.LoadUint32(u)) }

// Fence has nothing to do: sync/atomic's operations are sequentially consistent.
func Fence() {}
