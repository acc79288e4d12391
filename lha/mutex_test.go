package lha_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
)

func TestMutex(t *testing.T) {
	locktest.MutexSuite{
		Package: "lha", Order: fair.FCFS, Flickers: true,
		NewOn: func(mem *safemem.Memory) fair.Mutex { return lha.NewMutexOn(mem) },
	}.Run(t)
}

func TestMutexIsADropIn(t *testing.T) { locktest.RunDropIn[lha.Mutex](t) }

var (
	embedded     struct{ lha.Mutex }
	servedInInit = locktest.ContendInInit(&embedded, 12)
)

func TestMutexWorksEmbeddedInAGlobalDuringInit(t *testing.T) { require.Equal(t, 12, servedInInit) }
