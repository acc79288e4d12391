package main

import (
	"context"
	"slices"
	"sync"

	"github.com/fairlock/fairlock/examples/internal/catalog"
	"github.com/fairlock/fairlock/internal/check/fair"
	"github.com/fairlock/fairlock/lha"
)

// withOtherCalls adds the other ways to wait in package lha, if that is among locks, and sync.Cond as a peer.
func withOtherCalls(locks []catalog.Entry) []catalog.Entry {
	i := slices.IndexFunc(locks, func(e catalog.Entry) bool { return e.Name == "lha" })
	if i < 0 {
		return locks
	}
	return append(slices.Clone(locks),
		catalog.Entry{Name: "lha.LockContext", New: withContext(locks[i : i+1])[0].New},
		catalog.Entry{Name: "lha.RWMutex", New: func() sync.Locker { return new(lha.RWMutex) }},
		catalog.Entry{Name: "lha.Keyed", New: func() sync.Locker { return fair.OneKey(new(lha.Keyed[int]), 0) }},
		catalog.Entry{Name: "lha.Ticket", New: func() sync.Locker { return new(byTicket) }},
		catalog.Entry{Name: "lha.Cond", New: func() sync.Locker {
			mutex := new(lha.Mutex)
			return &byCond{mutex: mutex, freed: lha.NewCond(mutex)}
		}},
		catalog.Entry{Name: "sync.Cond", New: func() sync.Locker {
			mutex := new(sync.Mutex)
			return &byCond{mutex: mutex, freed: sync.NewCond(mutex)}
		}},
	)
}

// byTicket locks by Reserve and Wait.
type byTicket struct {
	mutex  lha.Mutex
	holder *lha.Ticket
}

func (l *byTicket) Lock() {
	ticket := l.mutex.Reserve()
	_ = ticket.Wait(context.Background()) // only a context can fail it
	l.holder = ticket
}

func (l *byTicket) Unlock() { l.holder.Release() }

// byCond is a lock whose callers wait on a Cond.
type byCond struct {
	mutex sync.Locker
	freed interface {
		Wait()
		Signal()
	}
	taken bool
}

func (l *byCond) Lock() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for l.taken {
		l.freed.Wait()
	}
	l.taken = true
}

func (l *byCond) Unlock() {
	l.mutex.Lock()
	l.taken = false
	l.mutex.Unlock()
	l.freed.Signal()
}
