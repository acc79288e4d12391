package lha_test

import (
	"context"
	"fmt"
	"runtime"
	"slices"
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

func ExampleMutex_Do() {
	var (
		mu   lha.Mutex
		hits int
		done sync.WaitGroup
	)
	for range 100 {
		done.Add(1)
		go func() {
			defer done.Done()
			mu.Do(func() { hits++ })
		}()
	}
	done.Wait()
	fmt.Println(hits)
	// Output: 100
}

func ExampleMutex_DoContext() {
	var mu lha.Mutex
	mu.Lock()
	defer mu.Unlock()

	ctx, cancel := context.WithTimeout(context.Background(), time.Millisecond)
	defer cancel()
	fmt.Println(mu.DoContext(ctx, func() { fmt.Println("this never runs") }))
	// Output: context deadline exceeded
}

func ExampleKeyed_Do() {
	var accounts lha.Keyed[int]
	balances := []int{10, 20}
	accounts.Do(1, func() { balances[1] += 5 })
	fmt.Println(balances)
	// Output: [10 25]
}

func ExampleKeyed_DoContext() {
	var accounts lha.Keyed[string]
	accounts.Lock("savings")
	defer accounts.Unlock("savings")

	ctx, cancel := context.WithCancel(context.Background())
	fmt.Println(accounts.DoContext(ctx, "current", cancel))
	fmt.Println(accounts.DoContext(ctx, "savings", func() { fmt.Println("this never runs") }))
	// Output:
	// <nil>
	// context canceled
}

// One request is served, two may wait, and the rest are turned away.
func ExampleMutex_TryReserve() {
	var mu lha.Mutex
	for request := range 4 {
		ticket := mu.TryReserve(2)
		if ticket == nil {
			fmt.Println("request", request, "is turned away")
			continue
		}
		defer ticket.Release()
	}
	// Output: request 3 is turned away
}

func ExampleKeyed_TryReserve() {
	var accounts lha.Keyed[string]
	accounts.Lock("savings")
	defer accounts.Unlock("savings")

	fmt.Println("admitted:", accounts.TryReserve(0, "current", "savings") != nil)
	fmt.Println("the other key is free:", accounts.TryLock("current"))
	accounts.Unlock("current")
	// Output:
	// admitted: false
	// the other key is free: true
}

// Locking in sorted order cannot deadlock, and a call that waits for its first key holds
// no other. So a stuck key delays fewer calls than it does with Reserve.
func ExampleKeyed_LockContext() {
	var accounts lha.Keyed[string]
	transfer := func(ctx context.Context, from, to string) error {
		keys := []string{from, to}
		slices.Sort(keys)
		for _, key := range slices.Compact(keys) {
			if err := accounts.LockContext(ctx, key); err != nil {
				return err
			}
			defer accounts.Unlock(key)
		}
		fmt.Println("moved money from", from, "to", to)
		return nil
	}
	fmt.Println(transfer(context.Background(), "savings", "current"))
	// Output:
	// moved money from savings to current
	// <nil>
}

// A fair weighted semaphore. A small request cannot pass a large one that came first.
func ExampleCond_WaitUntil() {
	var mu lha.Mutex
	freed, free := lha.NewCond(&mu), 3
	acquire := func(ctx context.Context, weight int, asking func()) error {
		mu.Lock()
		defer mu.Unlock()
		asking()
		if err := freed.WaitUntil(ctx, func() bool { return free >= weight }); err != nil {
			return err
		}
		free -= weight
		fmt.Println("took", weight)
		return nil
	}
	release := func(weight int) {
		mu.Do(func() { free += weight })
		freed.Signal()
	}

	var done sync.WaitGroup
	for _, weight := range []int{2, 3, 1} { // the 1 would fit at once
		asked := make(chan struct{})
		done.Add(1)
		go func() {
			defer done.Done()
			if acquire(context.Background(), weight, func() { close(asked) }) == nil && weight != 2 {
				release(weight)
			}
		}()
		<-asked
	}
	release(2)
	done.Wait()
	// Output:
	// took 2
	// took 3
	// took 1
}
