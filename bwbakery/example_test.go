package bwbakery_test

import (
	"context"
	"fmt"
	"sync"

	"github.com/fairlock/fairlock/bwbakery"
)

func ExampleMutex() {
	var (
		mu    bwbakery.Mutex
		total int
		done  sync.WaitGroup
	)
	for i := range 10 {
		done.Add(1)
		go func() {
			defer done.Done()
			mu.Lock()
			defer mu.Unlock()
			total += i
		}()
	}
	done.Wait()
	fmt.Println(total)
	// Output: 45
}

func ExampleLock() {
	const threads = 4
	lock, total := bwbakery.New(threads), 0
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
		mu   bwbakery.Mutex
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
