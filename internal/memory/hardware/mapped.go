package hardware

import (
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/memory/race"
)

// These are for the words of a mapped file, where any access may fault because the
// file has been cut short. Go code can recover from such a fault. But under -race every call
// of sync/atomic runs in the race detector's runtime, which cannot. So under -race these
// functions use assembly instead.

// LoadMapped reads a word.
func LoadMapped(p *uint32) uint32 {
	if race.Enabled {
		return rawLoad(p)
	}
	return atomic.LoadUint32(p)
}

// StoreMapped writes a word.
func StoreMapped(p *uint32, v uint32) {
	if race.Enabled {
		rawStore(p, v)
	} else {
		StoreUint32(p, v)
	}
}

// CompareAndSwapMapped writes v if the word holds old, and reports whether it did.
// If so, it is a fence.
func CompareAndSwapMapped(p *uint32, old, v uint32) bool {
	if race.Enabled {
		return rawCompareAndSwap(p, old, v)
	}
	return atomic.CompareAndSwapUint32(p, old, v)
}
