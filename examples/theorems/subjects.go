package main

import (
	"context"
	"sync"

	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/internal/algorithm"
	bakerysteps "github.com/fairlock/fairlock/internal/algorithm/bwbakery"
	lhasteps "github.com/fairlock/fairlock/internal/algorithm/lha"
	morrissteps "github.com/fairlock/fairlock/internal/algorithm/morris"
	queuesteps "github.com/fairlock/fairlock/internal/algorithm/queuemx"
	"github.com/fairlock/fairlock/internal/algorithm/semaphore"
	uddingsteps "github.com/fairlock/fairlock/internal/algorithm/udding"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/internal/numbered"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/morris"
	"github.com/fairlock/fairlock/queuemx"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
	"github.com/fairlock/fairlock/udding"
)

type newLock = func(mem *safemem.Memory, threads int) explore.Lock

// subjects are the locks that can be checked, by name.
var subjects = map[string]newLock{
	// What ships.
	"lha":            lhaWith(lha.Option{}),
	"lha-simplified": lhaWith(lha.Simplified(3)),
	"lha-five":       lhaWith(lha.FiveBits()),
	"lha-original":   lhaWith(lha.Original()),
	"bwbakery":       func(mem *safemem.Memory, n int) explore.Lock { return bwbakery.NewOn(mem, n) },
	"queuemx":        func(mem *safemem.Memory, n int) explore.Lock { return queuemx.NewOn(mem, n) },
	"queuemx-write-safe": func(mem *safemem.Memory, n int) explore.Lock {
		return queuemx.NewOn(mem, n, queuemx.WriteSafe())
	},
	"udding": func(mem *safemem.Memory, n int) explore.Lock { return udding.NewOn(mem, n) },
	"morris": func(mem *safemem.Memory, n int) explore.Lock { return morris.NewOn(mem, n) },

	// Controls and open questions.
	"lha-without-26-27":   fromSteps(lhasteps.WithoutTurnWait),
	"lha-without-29-33":   fromSteps(lhasteps.WithoutClaims),
	"lha-without-35-36":   fromSteps(lhasteps.WithoutDoorwayWait),
	"lha-recovering":      func(mem *safemem.Memory, n int) explore.Lock { return recovering{lha.NewOn(mem, n)} },
	"lha-simplified-r1":   fromSteps(lhasteps.Simplified(1)),
	"lha-simplified-r2":   fromSteps(lhasteps.Simplified(2)),
	"burns-lamport":       fromSteps(lhasteps.BurnsLamport),
	"bwbakery-safe-cho":   fromSteps(bakerysteps.On(bakerysteps.Variant{Choosing: safemem.Safe})),
	"bwbakery-safe-color": fromSteps(bakerysteps.On(bakerysteps.Variant{Color: safemem.WriteSafe, SpareTickets: 20})),
	"bwbakery-safe-pair":  fromSteps(bakerysteps.On(bakerysteps.Variant{Pair: safemem.Safe})),
	"bwbakery-no-partic":  fromSteps(bakerysteps.On(bakerysteps.Variant{NoActiveSet: true})),
	"queuemx-multi-safe":  fromSteps(queuesteps.MultiSafe),
	"udding-polite":       fromSteps(uddingsteps.On(semaphore.MakePolite)),
	"udding-weak":         fromSteps(uddingsteps.On(semaphore.MakeWeak)),
	"udding-strong":       fromSteps(uddingsteps.On(semaphore.MakeStrong)),
	"morris-strong":       fromSteps(morrissteps.On(semaphore.MakeStrong)),
	"morris-polite":       fromSteps(morrissteps.On(semaphore.MakePolite)),
	"morris-weak":         fromSteps(morrissteps.On(semaphore.MakeWeak)),
}

// mutexes are the public Mutex types, by package.
var mutexes = map[string]func(*safemem.Memory) fair.Mutex{
	"lha":      func(mem *safemem.Memory) fair.Mutex { return lha.NewMutexOn(mem) },
	"bwbakery": func(mem *safemem.Memory) fair.Mutex { return bwbakery.NewMutexOn(mem) },
	"queuemx":  func(mem *safemem.Memory) fair.Mutex { return queuemx.NewMutexOn(mem) },
	"udding":   func(mem *safemem.Memory) fair.Mutex { return udding.NewMutexOn(mem) },
	"morris":   func(mem *safemem.Memory) fair.Mutex { return morris.NewMutexOn(mem) },
}

func lhaWith(variant lha.Option) newLock {
	return func(mem *safemem.Memory, n int) explore.Lock { return lha.NewOn(mem, n, variant) }
}

type stepsLock struct {
	core numbered.Lock
	spec *algorithm.Spec
}

func (l *stepsLock) Locker(p int) sync.Locker { return l.core.Locker(l.spec, p) }

func fromSteps(spec algorithm.Spec) newLock {
	return func(mem *safemem.Memory, n int) explore.Lock {
		l := &stepsLock{spec: &spec}
		l.core.Init(l.spec, mem, n)
		return l
	}
}

// recovering counts recovery as part of thread 0's Lock, to show that it may starve.
type recovering struct{ lock *lha.Lock }

func (r recovering) Locker(p int) sync.Locker {
	if p == 0 {
		return recoveringThread{r.lock.Locker(0), r.lock}
	}
	return r.lock.Locker(p)
}

type recoveringThread struct {
	sync.Locker
	lock *lha.Lock
}

func (t recoveringThread) Lock() {
	if err := t.lock.Recover(context.Background(), 0); err != nil {
		panic(err)
	}
	t.Locker.Lock()
}
