package locktest

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
)

func runCopyTests[M any, P pointerTo[M]](t *testing.T) {
	run(t, "AnIdleCopyIsIndependent", func(t *testing.T) {
		var both [2]M
		Contend(P(&both[0]), crowd)
		both[1] = both[0]
		q := stageQueue(t, P(&both[0]), crowd)
		require.Equal(t, crowd, Contend(P(&both[1]), crowd))
		P(&both[0]).Unlock()
		q.group.Wait(t)
		require.Len(t, q.served, crowd)
	})
	run(t, "MisuseOfACopyNeverHarmsTheOriginal", func(t *testing.T) {
		for _, waiters := range []int{1, crowd} {
			var both [2]M
			original, copied := P(&both[0]), P(&both[1])
			q := stageQueue(t, original, waiters)
			both[1] = both[0]
			for _, misuse := range []func(){copied.Unlock, copied.Lock, func() { _ = copied.LockContext(context.Background()) }} {
				require.Regexp(t, `^\w+: use of a mutex that was copied while it had waiters$`, PanicOf(misuse))
			}
			require.False(t, copied.TryLock())
			require.Zero(t, copied.Waiters())
			require.Equal(t, waiters, original.Waiters())
			require.Empty(t, q.served)
			original.Unlock()
			q.group.Wait(t)
			require.Len(t, q.served, waiters)
		}
	})
}

// PanicOf returns the text of f's panic, or "<nil>".
func PanicOf(f func()) (text string) {
	defer func() { text = fmt.Sprint(recover()) }()
	f()
	return ""
}
