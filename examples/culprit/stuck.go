package main

import (
	"context"
	"errors"
	"io"
	"runtime/pprof"
	"sync"
	"time"

	"github.com/fairlock/fairlock/lha"
)

var errNoTag = errors.New("this symptom needs -tags fairlockdebug, and FAIRLOCK_STUCK=1s")

const givesUpAfter = 1500 * time.Millisecond

func withdraw(mu *lha.Mutex, balance, amount int) {
	mu.Lock()
	if balance < amount {
		return // the bug
	}
	mu.Unlock()
}

// stuck waits for a lock that a goroutine has forgotten to unlock.
func stuck(out io.Writer) error {
	holds := pprof.Lookup("fairlock")
	if holds == nil {
		return errNoTag
	}
	var mu lha.Mutex
	done := make(chan struct{})
	go func() {
		defer close(done)
		withdraw(&mu, 10, 20)
	}()
	<-done
	ctx, cancel := context.WithTimeout(context.Background(), givesUpAfter)
	defer cancel()
	if mu.LockContext(ctx) == nil {
		return errors.New("the lock was not stuck")
	}
	return holds.WriteTo(out, 1)
}

// ring has two transfers lock the same two keys in opposite orders.
func ring(io.Writer) error {
	if pprof.Lookup("fairlock") == nil {
		return errNoTag
	}
	ctx, cancel := context.WithTimeout(context.Background(), givesUpAfter)
	defer cancel()
	var accounts lha.Keyed[string]
	var halfway, done sync.WaitGroup
	transfer := func(from, to string) {
		defer done.Done()
		accounts.Lock(from)
		defer accounts.Unlock(from)
		halfway.Done()
		halfway.Wait()
		if accounts.LockContext(ctx, to) == nil {
			accounts.Unlock(to)
		}
	}
	halfway.Add(2)
	done.Add(2)
	go transfer("savings", "cash")
	go transfer("cash", "savings")
	done.Wait()
	return nil
}
