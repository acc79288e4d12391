//go:build amd64 && !race && !purego

package hardware

import (
	"sync/atomic"
	"unsafe"
)

// On amd64 a plain MOV is already a releasing store, so it is cheaper than the XCHG that
// sync/atomic uses. Each bit gets a byte of its own. So it can be written without touching
// its neighbours, and one 64-bit load still reads eight bits.

// Unit holds eight bits, one to a byte.
type Unit = uint64

// BitsPerUnit is the number of bits that one load reads.
const BitsPerUnit = 8

//go:noescape
func storeUint8(p *uint8, v bool)

// StoreUint32 writes v.
//
//go:noescape
func StoreUint32(p *uint32, v uint32)

// StoreBit writes bit i of the array that starts at first.
func StoreBit(first *Unit, i uint, v bool) {
	storeUint8((*uint8)(unsafe.Add(unsafe.Pointer(first), i)), v)
}

// LoadUnit returns u's bits as a mask. The product gathers the low bit of each
// byte in the top byte.
func LoadUnit(u *Unit) uint64 {
	return atomic.LoadUint64(u) * 0x0102040810204080 >> 56
}

// Fence drains the store buffer, as MFENCE does but faster, by a locked
// instruction on the goroutine's own stack. It is in assembly because some
// compilers would move a variable of its own to the heap.
func Fence()

// StoreBitFenced is StoreBit and then Fence, in one call.
func StoreBitFenced(first *Unit, i uint, v bool) {
	storeUint8Fenced((*uint8)(unsafe.Add(unsafe.Pointer(first), i)), v)
}

//go:noescape
func storeUint8Fenced(p *uint8, v bool)
