package mutex

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/algorithm/lha"
)

func TestWaitersStopSpinningForALockThatIsNotHandedOn(t *testing.T) {
	m, k := new(Mutex), &Kind{Spec: &lha.Spec}
	require.True(t, m.TryLock())
	policy := &m.ref().bucket().policy
	policy.Probed(0) // as a busy spell leaves it
	require.True(t, policy.Spins())

	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	require.False(t, m.Acquire(k, &Call{claim: exclusive, ctx: ctx, done: ctx.Done()}))
	require.False(t, policy.Spins())
	m.Unlock(k)
}
