package queuemx_test

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/queuemx"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

func TestLock(t *testing.T) {
	for name, c := range map[string]struct {
		option   queuemx.Option
		order    fair.Order
		flickers []string
	}{
		"Atomic":    {queuemx.Option{}, fair.Queue, []string{"act"}},
		"WriteSafe": {queuemx.WriteSafe(), fair.Unbounded, []string{"act", "turn"}},
	} {
		t.Run(name, func(t *testing.T) {
			locktest.LockSuite{
				Package: "queuemx", Order: c.order,
				NewOn: func(mem *safemem.Memory, n int) func(int) sync.Locker { return queuemx.NewOn(mem, n, c.option).Locker },
			}.Run(t)
			require.Equal(t, c.flickers,
				locktest.FlickeringRegisters(t, func(mem *safemem.Memory, n int) explore.Lock { return queuemx.NewOn(mem, n, c.option) }))
		})
	}
}
