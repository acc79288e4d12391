package park

import (
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAWaiterIsPreparedOnlyIfPrepareWouldChangeNothing(t *testing.T) {
	defer runtime.SetMutexProfileFraction(runtime.SetMutexProfileFraction(0))
	limit := &Limit{done: make(chan struct{})}
	for name, c := range map[string]struct {
		lastWait func(*Waiter)
		reusable bool
	}{
		"none":        {func(*Waiter) {}, false},
		"plain":       {func(w *Waiter) { w.Prepare(nil, false) }, true},
		"limited":     {func(w *Waiter) { w.Prepare(limit, false) }, true},
		"awake":       {func(w *Waiter) { w.Prepare(nil, false); w.awake = true }, false},
		"on the gate": {func(w *Waiter) { w.Prepare(nil, false); w.useGate() }, false},
		"in a bubble": {func(w *Waiter) { w.Prepare(nil, false); w.channel = make(chan struct{}, 1) }, false},
	} {
		var w Waiter
		c.lastWait(&w)
		require.Equal(t, c.reusable, w.PreparedFor(nil), name)
		require.False(t, w.PreparedFor(limit), name)

		runtime.SetMutexProfileFraction(1)
		require.False(t, w.PreparedFor(nil), "%s: the mutex profile would miss this wait", name)
		runtime.SetMutexProfileFraction(0)

		channel, awake := w.channel, w.awake
		w.Prepare(nil, false)
		require.Equal(t, c.reusable, w.channel == channel && w.awake == awake, name)
	}
}
