package lha

import (
	"context"

	steps "github.com/fairlock/fairlock/internal/algorithm/lha"
)

// Recover brings back thread p after it has failed at any step, in the critical
// section too, whatever it left in its bits. The goroutine that was using p's
// handle must be gone. Once Recover returns nil, the handle is unlocked and
// ready for use.
//
// The paper proves that exclusion and order hold whatever fails. It proves progress
// only from the last failure on, once the failed have recovered.
//
// Recover repairs the lock, and not the data that the lock guards. If p failed
// in the critical section, the next thread to enter sees that data as p left it.
//
// Recover first clears p's bits, whatever ctx says, and from then on the other
// threads can go on. Then it waits to see each of their doorway and turn bits
// lowered, which may take forever while they keep the lock busy. If ctx is done
// first it returns ctx.Err(), and p must call Recover again before it locks.
//
// On a variant, Recover changes nothing and returns an error that wraps
// errors.ErrUnsupported.
func (l *Lock) Recover(ctx context.Context, p int) error {
	return l.core.Recover(ctx, &steps.Spec, p)
}
