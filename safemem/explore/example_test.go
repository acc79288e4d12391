package explore_test

import (
	"fmt"
	"sync"

	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/safemem"
	"github.com/fairlock/fairlock/safemem/explore"
)

// naive waits until a flag is down, and then raises it.
type naive struct{ taken safemem.Bit }

func newNaive(mem *safemem.Memory, _ int) *naive { return &naive{mem.Bit(safemem.Atomic, "taken")} }

func (l *naive) Locker(int) sync.Locker { return l }
func (l *naive) Unlock()                { l.taken.Store(false) }

func (l *naive) Lock() {
	for l.taken.Load() {
		continue
	}
	l.taken.Store(true)
}

func Example() {
	result, err := explore.Check(newNaive, explore.Config{})
	if err != nil {
		panic(err)
	}
	fmt.Println(result.Verdict, "-", result.Reason)
	fmt.Print(result.Trace)
	// Output:
	// violated - threads 0 and 1 are both in the critical section
	// step  thread 0             thread 1             at
	//    1  calls Lock                                example_test.go:20
	//    2  reads taken = 0                           example_test.go:21
	//    3                       calls Lock           example_test.go:20
	//    4                       reads taken = 0      example_test.go:21
	//    5  taken := 1; ENTERS                        example_test.go:24
	//    6                       taken := 1; ENTERS   example_test.go:24
}

func ExampleCheck() {
	newLock := func(mem *safemem.Memory, threads int) *lha.Lock { return lha.NewOn(mem, threads) }
	result, err := explore.Check(newLock, explore.Config{
		Memory:     explore.Flickering,
		Properties: explore.Exclusion | explore.NoStarvation | explore.FCFS,
	})
	fmt.Println(result.Verdict, err)
	// Output: holds <nil>
}
