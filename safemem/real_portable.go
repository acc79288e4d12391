//go:build !amd64 || race || purego

package safemem

import "sync/atomic"

// bitUnit holds one bit: sync/atomic stores nothing smaller.
type bitUnit = uint32

const bitsPerUnit = 1

func storeUint32(p *uint32, v uint32) { atomic.StoreUint32(p, v) }

func storeBit(units []bitUnit, i uint, v bool) { atomic.StoreUint32(&units[i], uint32(digit(v))) }

func loadBit(units []bitUnit, i uint) bool { return atomic.LoadUint32(&units[i]) != 0 }

func loadUnit(u *bitUnit) uint64 { return uint64(atomic.LoadUint32(u)) }

// fence has nothing to do: sync/atomic's operations are sequentially consistent.
func fence() {}
