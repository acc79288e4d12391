package morris_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/morris"
	"github.com/fairlock/fairlock/safemem"
)

func TestMutex(t *testing.T) {
	locktest.MutexSuite{
		Package: "morris", Order: fair.Batches,
		NewOn: func(mem *safemem.Memory) fair.Mutex { return morris.NewMutexOn(mem) },
	}.Run(t)
}

func TestMutexIsADropIn(t *testing.T) { locktest.RunDropIn[morris.Mutex](t) }

var (
	embedded     struct{ morris.Mutex }
	servedInInit = locktest.ContendInInit(&embedded, 12)
)

func TestMutexWorksEmbeddedInAGlobalDuringInit(t *testing.T) { require.Equal(t, 12, servedInInit) }
