package morris_test

import (
	"sync"
	"testing"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/morris"
	"github.com/fairlock/fairlock/safemem"
)

func TestLock(t *testing.T) {
	locktest.LockSuite{
		Package: "morris", Order: fair.Batches, Guarded: true,
		NewOn: func(mem *safemem.Memory, n int) func(int) sync.Locker { return morris.NewOn(mem, n).Locker },
	}.Run(t)
}

func TestLockUnderTheExplorer(t *testing.T) { locktest.ExploreBatches(t, morris.NewOn) }
