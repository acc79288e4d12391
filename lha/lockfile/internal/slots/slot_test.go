package slots

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// lonely is the kernel of a process that has the file to itself.
type lonely struct{ woken []*uint32 }

func (*lonely) Claim(int) (bool, error)       { return true, nil }
func (*lonely) Disown(int) error              { return nil }
func (k *lonely) Wake(word *uint32, _ uint32) { k.woken = append(k.woken, word) }

func takeAll(t *testing.T, n int) ([]*Slot, *lonely) {
	t.Helper()
	kernel := new(lonely)
	table, all := New(make([]uint32, Words(n)), n, kernel), make([]*Slot, n)
	for slot := range all {
		var err error
		all[slot], err = table.Take(slot)
		require.NoError(t, err)
	}
	return all, kernel
}

func TestARecoveryEndsThoughItNeverSeesABitDown(t *testing.T) {
	all, _ := takeAll(t, 2)
	quitter, eager := all[0], all[1]
	eager.Arrive()
	quitter.GiveUp()
	require.False(t, quitter.Ready())
	require.False(t, quitter.Ready(), "nothing has changed")
	for range 2 { // back to the same turn bit
		require.True(t, eager.Step())
		eager.Enter()
		eager.Leave()
		eager.Arrive()
	}
	require.True(t, quitter.Ready())
}

func TestAHandOffWakesOnlyTheNextWaiter(t *testing.T) {
	all, kernel := takeAll(t, 4)
	holder, order := all[2], []*Slot{all[3], all[0], all[1]}
	holder.Arrive()
	require.True(t, holder.Step())
	holder.Enter()
	var asleepOn []*uint32
	for _, s := range order {
		s.Arrive()
		require.False(t, s.Step())
		word, _ := s.PrepareToSleep()
		asleepOn = append(asleepOn, word)
	}
	holder.Leave()
	require.Len(t, kernel.woken, 1)
	require.Same(t, asleepOn[0], kernel.woken[0])
	require.NotSame(t, asleepOn[1], asleepOn[0])
	require.NotSame(t, asleepOn[2], asleepOn[1])
	word, _ := order[0].PrepareToSleep()
	require.Nil(t, word, "its bit has fallen")
}

func TestASecondWaiterCannotHideAWakeUp(t *testing.T) {
	all, _ := takeAll(t, 3)
	quitter, first, second := all[0], all[1], all[2]
	quitter.Arrive()
	for _, s := range []*Slot{first, second} {
		s.GiveUp()
		require.False(t, s.Ready())
	}
	word, value := first.PrepareToSleep()
	quitter.GiveUp()
	second.PrepareToSleep()
	require.NotEqual(t, value, *word, "the first would sleep on")
}

func TestAWaiterCanBeToldThatItIsNext(t *testing.T) {
	all, kernel := takeAll(t, 3)
	holder, first, second := all[0], all[1], all[2]
	holder.Arrive()
	require.True(t, holder.Step())
	holder.Enter()
	for i, s := range []*Slot{first, second} {
		s.Arrive()
		require.False(t, s.Step())
		require.Equal(t, max(i, 1), s.Ahead())
	}
	word, _ := second.PrepareToSleep()
	holder.Leave()
	require.True(t, first.Step())
	first.Enter()
	require.Empty(t, kernel.woken)
	first.WakeThoseBehind()
	require.Len(t, kernel.woken, 1)
	require.Same(t, word, kernel.woken[0])
}
