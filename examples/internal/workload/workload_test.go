package workload

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

type delegator struct{ sync.Mutex }

func (d *delegator) Delegate(f func()) {
	d.Lock()
	defer d.Unlock()
	f()
}

func TestALoadThatEndsAtOnceStillMeasuresEveryGoroutine(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // so that it ends before any has had the lock
	for _, l := range []sync.Locker{new(sync.Mutex), new(delegator)} {
		load := Load{Goroutines: 3, Meanwhile: func() {}}
		least, _ := load.Run(l).ShareRange()
		require.Positive(t, least, "%T", l)

		load.TimeWaits = true
		require.GreaterOrEqual(t, load.Run(l).Waits.total, uint64(load.Goroutines), "%T", l)
	}
}
