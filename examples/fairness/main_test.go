package main

import (
	"encoding/json"
	"encoding/xml"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/examples/internal/clitest"
	"github.com/fairlock/fairlock/internal/check/fair"
)

func TestFCFSLocksServeEveryStagedWaiterInOrder(t *testing.T) {
	var r report
	require.NoError(t, json.Unmarshal([]byte(clitest.Run(t, run, 0, "-json -duration 5ms -goroutines 6 -hold 50 -think 1us")), &r))
	require.Len(t, r.Locks, 9)
	for _, l := range r.Locks {
		require.Len(t, l.Served, 6+bargers*bargesByEach)
		require.Positive(t, l.Throughput)
		require.LessOrEqual(t, l.MedianWait, l.LongestWait)
		if l.Name == "lha" || l.Name == "bwbakery" || l.Name == "chan" || l.Name == catalog.DoName {
			require.Equal(t, []int{0, 1, 2, 3, 4, 5}, l.Served[:6], l.Name)
			require.Zero(t, l.OutOfOrder)
		}
	}
}

// hesitant blocks every second call for a while before it takes its place, as Go does to
// a goroutine whose allocation starts the collector.
type hesitant struct {
	sync.Locker
	calls atomic.Int32
}

func (h *hesitant) Lock() {
	if h.calls.Add(1)%2 == 0 {
		collected := make(chan struct{})
		go func() {
			runtime.GC()
			close(collected)
		}()
		<-collected
	}
	h.Locker.Lock()
}

func TestAWaiterThatIsBlockedOutsideTheLockIsNotYetStaged(t *testing.T) {
	lock := catalog.Entry{New: func() sync.Locker { return &hesitant{Locker: catalog.NewChannel()} }}
	require.Zero(t, outOfOrder(stage(lock, maxStaged)))
}

func TestThePapersLocksKeepTheirOrders(t *testing.T) {
	var r report
	require.NoError(t, json.Unmarshal([]byte(clitest.Run(t, run, 0, "-json -paper -duration 5ms -goroutines 6")), &r))
	require.Len(t, r.Locks, 14)
	for i, paper := range catalog.Papers() {
		l := r.Locks[9+i]
		require.Equal(t, paper.Name, l.Name)
		require.Len(t, l.Served, 6+bargers*bargesByEach)
		if paper.Order == fair.FCFS {
			require.Zero(t, l.OutOfOrder, l.Name)
		}
		for waiter := range 6 {
			require.Less(t, slices.Index(l.Served, waiter), 6+bargers*paper.Order.Overtakes, l.Name)
		}
	}
}

func TestAWaiterIsOutOfOrderIfALaterArrivalWasServedFirst(t *testing.T) {
	require.Equal(t, 0, outOfOrder([]int{0, 1, newcomer}))
	require.Equal(t, 1, outOfOrder([]int{1, 0, 2}))
	require.Equal(t, 2, outOfOrder([]int{0, newcomer, 1, 2}))
}

func TestDrawsAChartAndAPicture(t *testing.T) {
	file := filepath.Join(t.TempDir(), "chart.svg")
	require.Regexp(t, `lha +0 of 3 +ABC\.{36}\n`, clitest.Run(t, run, 0, "-locks lha -goroutines 3 -duration 1ms -svg", file))
	document, err := os.ReadFile(file)
	require.NoError(t, err)
	var picture struct {
		Texts []string `xml:"text"`
	}
	require.NoError(t, xml.Unmarshal(document, &picture))
	require.Subset(t, picture.Texts, []string{"lha", "A", "B", "C", "0 out of order"})
}

func TestBadFlags(t *testing.T) {
	clitest.BadFlags(t, run, "-nonsense", "-locks nope", "-locks=", "-goroutines 0", "-goroutines many", "-goroutines 4096 -paper",
		"-hold -1", "-think soon", "-duration 0s", "-svg no/such/folder/chart.svg", "stray")
}
