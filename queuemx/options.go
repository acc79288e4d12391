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
// Where they flicker, exclusion and freedom from starvation stay, but
// overtaking has no bound. On the real memory it makes no difference.
func WriteSafe() Option { return Option{writeSafe: true} }

func specFor(options []Option) *algorithm.Spec {
	for _, o := range options {
		if o.writeSafe {
			return &steps.WriteSafe
		}
	}
	return &steps.Spec
}
