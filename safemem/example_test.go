package safemem_test

import (
	"fmt"
	"sync"

	"github.com/fairlock/fairlock/safemem"
)

// Peterson's lock for two threads, on the real memory and on a flickering one.
func Example() {
	for _, mem := range []*safemem.Memory{nil, safemem.Flickering(1)} {
		wants := mem.Bits(safemem.Safe, "wants", 2)
		yielder := mem.Number(safemem.Atomic, "yielder", 1)
		count := 0
		var done sync.WaitGroup
		for me := range 2 {
			done.Add(1)
			go func() {
				defer done.Done()
				for range 100 {
					wants.Store(me, true)
					yielder.Store(me)
					mem.Fence()
					mem.Await(func() bool { return !wants.Load(1-me) || yielder.Load() != me })
					count++
					wants.Store(me, false)
				}
			}()
		}
		done.Wait()
		fmt.Println(count)
	}
	// Output:
	// 200
	// 200
}
