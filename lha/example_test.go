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

// The outcome is that of applying the transfers one by one, however Go runs them.
func ExampleKeyed_Reserve() {
	var accounts lha.Keyed[int]
	balances := []int{10, 0, 0}
	var done sync.WaitGroup
	for _, transfer := range []struct{ from, to int }{{0, 1}, {1, 2}, {2, 0}} {
		ticket := accounts.Reserve(transfer.from, transfer.to)
		done.Add(1)
		go func() {
			defer done.Done()
			defer ticket.Release()
			<-ticket.Ready()
			amount := balances[transfer.from] - 1
			balances[transfer.from] -= amount
			balances[transfer.to] += amount
		}()
	}
	done.Wait()
	fmt.Println(balances)
	// Output: [8 1 1]
}

func ExampleKeyed_RLock() {
	var files lha.Keyed[string]
	files.RLock("a.txt")
	defer files.RUnlock("a.txt")
	fmt.Println("another reader:", files.TryRLock("a.txt"))
	defer files.RUnlock("a.txt")
	fmt.Println("a writer:", files.TryLock("a.txt"))
	// Output:
	// another reader: true
	// a writer: false
}

// Each reader sees just the writes that the loop put before it.
func ExampleRWMutex_Reserve() {
	var mu lha.RWMutex
	var done sync.WaitGroup
	start := func(ticket *lha.Ticket, job func()) {
		done.Add(1)
		go func() {
			defer done.Done()
			defer ticket.Release()
			<-ticket.Ready()
			job()
		}()
	}
	version, seen := 0, make([]int, 3)
	for i := range seen {
		start(mu.Reserve(), func() { version++ })
		start(mu.RReserve(), func() { seen[i] = version })
	}
	done.Wait()
	fmt.Println(seen)
	// Output: [1 2 3]
}

func ExampleRWMutex_Downgrade() {
	var mu lha.RWMutex
	mu.Lock()
	index := []string{"built", "once"}
	mu.Downgrade() // other readers may come now, but no writer
	defer mu.RUnlock()
	fmt.Println(index, mu.TryLock())
	// Output: [built once] false
}

func ExampleCond() {
	var mu lha.Mutex
	opened, open := lha.NewCond(&mu), false
	for _, name := range []string{"first", "second", "third"} {
		locked := make(chan struct{})
		go func() {
			mu.Lock()
			defer mu.Unlock()
			close(locked)
			for !open {
				opened.Wait()
			}
			fmt.Println(name)
		}()
		<-locked
	}
	mu.Lock()
	open = true
	opened.Broadcast()
	mu.Unlock()

	mu.Lock() // after all three
	defer mu.Unlock()
	fmt.Println("a newcomer")
	// Output:
	// first
	// second
	// third
	// a newcomer
}
