package lha_test

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/fairlock/fairlock/lha"
)

func ExampleMutex() {
	var (
		mu   lha.Mutex
		done sync.WaitGroup
	)
	mu.Lock()
	for i, name := range []string{"first", "second", "third"} {
		done.Add(1)
		go func() {
			defer done.Done()
			mu.Lock()
			defer mu.Unlock()
			fmt.Println(name)
		}()
		for mu.Waiters() <= i { // until it has its place
			runtime.Gosched()
		}
	}
	mu.Unlock()
	done.Wait()
	// Output:
	// first
	// second
	// third
}

func ExampleMutex_LockContext() {
	var mu lha.Mutex
	mu.Lock()
	defer mu.Unlock()

	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println(mu.LockContext(ctx))
	// Output: context deadline exceeded
}

func ExampleLock_Recover() {
	lock := lha.New(2)
	lock.Locker(0).Lock() // and thread 0 dies here

	fmt.Println(lock.Recover(context.Background(), 0))
	lock.Locker(1).Lock()
	fmt.Println("thread 1 goes on")
	lock.Locker(1).Unlock()
	// Output:
	// <nil>
	// thread 1 goes on
}

func ExampleLock() {
	const threads = 4
	lock, total := lha.New(threads), 0
	var done sync.WaitGroup
	for p := range threads {
		done.Add(1)
		go func() {
			defer done.Done()
			mine := lock.Locker(p)
			mine.Lock()
			defer mine.Unlock()
			total += p
		}()
	}
	done.Wait()
	fmt.Println(total)
	// Output: 6
}

func ExampleMutex_Reserve() {
	var (
		mu   lha.Mutex
		done sync.WaitGroup
	)
	for _, request := range []string{"first", "second", "third"} {
		ticket := mu.Reserve() // here, where the order is known
		done.Add(1)
		go func() {
			defer done.Done()
			defer ticket.Release()
			if ticket.Wait(context.Background()) == nil {
				fmt.Println(request)
			}
		}()
	}
	done.Wait()
	// Output:
	// first
	// second
	// third
}

func ExampleRWMutex() {
	var mu lha.RWMutex
	mu.RLock()
	fmt.Println("a second reader:", mu.TryRLock())

	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println("a writer:", mu.LockContext(ctx))
	mu.RUnlock()
	mu.RUnlock()
	// Output:
	// a second reader: true
	// a writer: context deadline exceeded
}

func ExampleKeyed() {
	var accounts lha.Keyed[string]
	accounts.Lock("savings")
	defer accounts.Unlock("savings")

	fmt.Println(accounts.TryLock("savings"), accounts.TryLock("current"))
	accounts.Unlock("current")
	// Output: false true
}
