//go:build !(amd64 || arm64) || purego

package hardware

import "sync/atomic"

// With no assembly there is no way round the race detector.

func rawLoad(p *uint32) uint32                        { return atomic.LoadUint32(p) }
func rawStore(p *uint32, v uint32)                    { atomic.StoreUint32(p, v) }
func rawCompareAndSwap(p *uint32, old, v uint32) bool { return atomic.CompareAndSwapUint32(p, old, v) }
