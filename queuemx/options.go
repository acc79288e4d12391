package queuemx

import (
	"github.com/fairlock/fairlock/internal/algorithm"
	steps "github.com/fairlock/fairlock/internal/algorithm/queuemx"
)

// Option configures [New], [NewOn] or [NewMutexOn]. The zero Option changes
// nothing.
type Option struct {
	writeSafe bool
}

// WriteSafe asks only for write-safe turn registers, in place of atomic ones.
// Exclusion and freedom from deadlock are proved for those too. But a thread can
// be passed for as long as its own write flickers, so overtaking has no bound, and
// the paper says that freedom from starvation does not hold. On the real memory
// the option makes no difference.
func WriteSafe() Option { return Option{writeSafe: true} }

func specFor(options []Option) *algorithm.Spec {
	for _, o := range options {
		if o.writeSafe {
			return &steps.WriteSafe
		}
	}
	return &steps.Spec
}
