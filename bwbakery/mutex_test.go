package bwbakery_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/safemem"
)

func TestMutex(t *testing.T) {
	locktest.MutexSuite{
		Package: "bwbakery", Order: fair.FCFS, Flickers: true,
		NewOn: func(mem *safemem.Memory) fair.Mutex { return bwbakery.NewMutexOn(mem) },
	}.Run(t)
}

func TestMutexIsADropIn(t *testing.T) { locktest.RunDropIn[bwbakery.Mutex](t) }

var (
	embedded     struct{ bwbakery.Mutex }
	servedInInit = locktest.ContendInInit(&embedded, 12)
)

func TestMutexWorksEmbeddedInAGlobalDuringInit(t *testing.T) { require.Equal(t, 12, servedInInit) }
