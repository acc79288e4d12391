//go:build !race && !purego

package safemem

import (
	"sync/atomic"
	"unsafe"
)

// On amd64 every MOV releases, where sync/atomic's store pays for an XCHG.
// Byte stores also let eight single-writer bits share one load.

// bitUnit holds eight bits, one to a byte.
type bitUnit = uint64

const bitsPerUnit = 8

//go:noescape
func storeUint8(p *uint8, v uint8)

//go:noescape
func storeUint32(p *uint32, v uint32)

func storeBit(units []bitUnit, i uint, v bool) {
	storeUint8(&(*[8]uint8)(unsafe.Pointer(&units[i/8]))[i%8], digit(v))
}

func loadBit(units []bitUnit, i uint) bool {
	return atomic.LoadUint64(&units[i/8])>>(i%8*8)&1 != 0
}

// loadUnit returns u's bits as a mask. The product gathers the low bit of each
// byte in the top byte.
func loadUnit(u *bitUnit) uint64 {
	return atomic.LoadUint64(u) * 0x0102040810204080 >> 56
}

// fence compiles to an XCHG on the goroutine's own stack. That drains the store
// buffer as MFENCE does, and touches nothing shared.
func fence() {
	var private uint32
	atomic.StoreUint32(&private, 0)
}
