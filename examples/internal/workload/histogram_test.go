package workload

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestQuantilesAreWithinASixteenth(t *testing.T) {
	var h Histogram
	require.Zero(t, h.Quantile(0.5))
	for d := range time.Duration(100_000) {
		h.add(d + 1)
	}
	for _, q := range []float64{0.0001, 0.01, 0.5, 0.999, 1} {
		require.InEpsilon(t, q*100_000, float64(h.Quantile(q)), 1.0/16)
	}
	h.add(math.MaxInt64)
	require.Equal(t, time.Duration(math.MaxInt64), h.Longest)
}
