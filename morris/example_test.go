package morris_test

import (
	"fmt"
	"sync"

	"github.com/fairlock/fairlock/morris"
)

func ExampleMutex() {
	var (
		mu    morris.Mutex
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
