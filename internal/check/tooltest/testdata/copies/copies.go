// Package copies copies every lock, for go vet to find.
package copies

import (
	"github.com/fairlock/fairlock/bwbakery"
	"github.com/fairlock/fairlock/lha"
	"github.com/fairlock/fairlock/morris"
	"github.com/fairlock/fairlock/queuemx"
	"github.com/fairlock/fairlock/udding"
)

func mutexes(lha.Mutex, bwbakery.Mutex, queuemx.Mutex, udding.Mutex, morris.Mutex) {}

func locks(lha.Lock, bwbakery.Lock, queuemx.Lock, udding.Lock, morris.Lock) {}

func others(lha.RWMutex, lha.Keyed[int], lha.Ticket, lha.Cond) {}
