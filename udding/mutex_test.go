package udding_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/udding"
)

func TestMutex(t *testing.T) {
	locktest.MutexSuite{
		Package: "udding", Order: fair.Batches,
		NewOn: func(mem *safemem.Memory) fair.Mutex { return udding.NewMutexOn(mem) },
	}.Run(t)
}

func TestMutexIsADropIn(t *testing.T) { locktest.RunDropIn[udding.Mutex](t) }

var (
	embedded     struct{ udding.Mutex }
	servedInInit = locktest.ContendInInit(&embedded, 12)
)

func TestMutexWorksEmbeddedInAGlobalDuringInit(t *testing.T) { require.Equal(t, 12, servedInInit) }
