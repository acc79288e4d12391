package workload

import (
	"math"
	"math/bits"
	"time"
)

// Histogram counts durations, to within 1/16 of each.
type Histogram struct {
	// Longest is exact.
	Longest time.Duration

	total   uint64
	buckets [60 << precision]uint64
}

// precision is the number of bits kept after a duration's leading one.
const precision = 4

func (h *Histogram) add(d time.Duration) {
	d = max(d, 0)
	dropped := max(0, bits.Len64(uint64(d))-precision-1)
	h.buckets[dropped<<precision+int(d>>dropped)]++
	h.total++
	h.Longest = max(h.Longest, d)
}

// Quantile returns a duration that a fraction q of those counted do not exceed.
func (h *Histogram) Quantile(q float64) time.Duration {
	rank := uint64(math.Ceil(q * float64(h.total)))
	var seen uint64
	for i, n := range h.buckets {
		seen += n
		if seen >= rank {
			dropped := max(0, i>>precision-1)
			return min(h.Longest, time.Duration(i-dropped<<precision+1)<<dropped-1)
		}
	}
	return h.Longest
}
