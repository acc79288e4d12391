package udding_test

import (
	"sync"
	"testing"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/udding"
)

func TestLock(t *testing.T) {
	locktest.LockSuite{
		Package: "udding", Order: fair.Batches, Guarded: true,
		NewOn: func(mem *safemem.Memory, n int) func(int) sync.Locker { return udding.NewOn(mem, n).Locker },
	}.Run(t)
}

func TestLockUnderTheExplorer(t *testing.T) { locktest.ExploreBatches(t, udding.NewOn) }
