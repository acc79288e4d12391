package park

import (
	"time"

	"github.com/fairlock/fairlock/internal/mutex/bubble"
)

// Clock returns the time since some fixed moment, or Stopped.
type Clock func() time.Duration

// Stopped is the reading of a Clock that cannot measure how long anything takes.
const Stopped time.Duration = -1

var epoch = time.Now()

// Now is the real Clock. It is Stopped in a testing/synctest bubble.
func Now() time.Duration {
	now := time.Now()
	if bubble.Owns(now) {
		return Stopped
	}
	return now.Sub(epoch)
}
