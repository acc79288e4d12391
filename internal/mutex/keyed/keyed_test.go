package keyed

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fairlock/fairlock/internal/check/locktest"
	"github.com/fairlock/fairlock/internal/mutex"
)

func TestACallThatFailsKeepsNoKey(t *testing.T) {
	var m Keyed[int]
	m.Init(nil, 1)
	m.Lock(driver, 1, false)
	entry := m.all()[0].root
	onlyTheHolder := func() { require.Equal(t, 1, entry.users) }
	locktest.EachFault(t, func(ctx context.Context) { assert.Error(t, m.LockContext(ctx, driver, 1, true)) }, onlyTheHolder)
	locktest.EachFault(t, func(ctx context.Context) { assert.Error(t, m.Do(ctx, driver, 1, func() {})) }, onlyTheHolder)
	locktest.EachFault(t, func(ctx context.Context) {
		var ticket mutex.Ticket
		m.Reserve(driver, &ticket, nil, []int{1, 2}, mutex.AnyWaiters)
		assert.Error(t, ticket.Wait(ctx, driver))
	}, onlyTheHolder)
	require.False(t, m.Reserve(driver, new(mutex.Ticket), nil, []int{2, 1, 3}, 0))
	m.Unlock(driver, 1, false)
	require.Nil(t, m.all()[0].root)
}
