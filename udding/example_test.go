package udding_test

import (
	"fmt"
	"sync"

	"github.com/fairlock/fairlock/udding"
)

func ExampleMutex() {
	var (
		mu    udding.Mutex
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
	lock, total := udding.New(threads), 0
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
