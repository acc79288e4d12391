package queuemx_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/queuemx"
	"github.com/fairlock/fairlock/safemem"
)

func TestMutex(t *testing.T) {
	locktest.MutexSuite{
		Package: "queuemx", Order: fair.Queue, Flickers: true,
		NewOn: func(mem *safemem.Memory) fair.Mutex { return queuemx.NewMutexOn(mem) },
	}.Run(t)
}

func TestMutexOnWriteSafeRegisters(t *testing.T) {
	locktest.MutexSuite{
		Package: "queuemx", Order: fair.Unbounded, Flickers: true,
		NewOn: func(mem *safemem.Memory) fair.Mutex { return queuemx.NewMutexOn(mem, queuemx.WriteSafe()) },
	}.Run(t)
}

func TestMutexIsADropIn(t *testing.T) { locktest.RunDropIn[queuemx.Mutex](t) }

var (
	embedded     struct{ queuemx.Mutex }
	servedInInit = locktest.ContendInInit(&embedded, 12)
)

func TestMutexWorksEmbeddedInAGlobalDuringInit(t *testing.T) { require.Equal(t, 12, servedInInit) }
