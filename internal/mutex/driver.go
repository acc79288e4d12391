package mutex

import (
	"sync"
	"sync/atomic"

	"github.com/fairlock/fairlock/internal/algorithm"
	"github.com/fairlock/fairlock/internal/cohort"
	"github.com/fairlock/fairlock/internal/park"
	"github.com/fairlock/fairlock/internal/race"
	"github.com/fairlock/fairlock/internal/table"
	"github.com/fairlock/fairlock/internal/witness"
	"github.com/fairlock/fairlock/safemem"
)

// Kind is what Mutexes run on. All of one package share one, but each Mutex on a
// simulated memory has its own.
type Kind struct {
	spec   *algorithm.Spec
	config cohort.Config
	table  *table.Table[queue]
	spins  int       // how often a call tests a held word before it starts a queue
	queues sync.Pool // those that no Mutex has

	// A simulation has these in place of the real word and the pool.
	mem     *safemem.Memory
	lazy    bool // its waiters sleep until a scout comes
	word    safemem.Word
	spare   atomic.Pointer[queue]
	witness *witness.Witness
}

var queues = *table.New[queue](nil, 256)

// NewKind makes long cohorts: a passage of the algorithm costs as much as two
// hand-offs, which is under 1% of 256.
func NewKind(spec *algorithm.Spec) *Kind {
	return &Kind{spec: spec, config: cohort.Config{Alone: 3, Largest: 256, Rounds: 1}, table: &queues, spins: park.BriefSpin}
}

// Misuse panics, in the name of k's package.
func (k *Kind) Misuse(cause string) { panic(k.spec.Package + ": " + cause) }

// pooled is false under the race detector, since a pool would order unrelated locks.
func (k *Kind) pooled() bool { return !race.Enabled && k.mem == nil }
