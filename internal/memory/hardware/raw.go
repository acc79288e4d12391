//go:build (amd64 || arm64) && !purego

package hardware

// These are sequentially consistent, as sync/atomic's are, since Fence does nothing
// under -race.

//go:noescape
func rawLoad(p *uint32) uint32

//go:noescape
func rawStore(p *uint32, v uint32)

//go:noescape
func rawCompareAndSwap(p *uint32, old, v uint32) bool
