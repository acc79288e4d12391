package hardware

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// Only -race builds use these, and emulated processors are tested without it.
func TestRawAccessesAreAtomic(t *testing.T) {
	const start, goroutines, each = 1 << 31, 4, 20000
	var words [2]uint32
	word := &words[0]
	rawStore(word, start)
	require.False(t, rawCompareAndSwap(word, 0, 1))
	var group sync.WaitGroup
	for range goroutines {
		group.Add(1)
		go func() {
			defer group.Done()
			for done := 0; done < each; {
				if old := rawLoad(word); rawCompareAndSwap(word, old, old+1) {
					done++
				}
			}
		}()
	}
	group.Wait()
	require.Equal(t, [2]uint32{start + goroutines*each, 0}, words)
}
