//go:build !fairlockdebug

//nolint:revive // record.go has the docs
package holds

import "fmt"

const (
	Recorded = false
	Miss     = 0
)

type (
	Lock      struct{}
	Record    struct{}
	Ticket    struct{}
	Unlocking struct{}
)

func LockAt(string, *uint64) Lock { return Lock{} }

func (Lock) Name(fmt.Stringer)         {}
func (Lock) Wait(bool) Record          { return Record{} }
func (Lock) Later() Record             { return Record{} }
func (Lock) Hold(bool)                 {}
func (Lock) Downgrade()                {}
func (Lock) Unlock(bool) Unlocking     { return Unlocking{} }
func (Unlocking) UnlockedIf(*bool)     {}
func (Record) Begin()                  {}
func (Record) Enter()                  {}
func (Record) EnterIf(*bool)           {}
func (Record) End()                    {}
func (*Ticket) Wait(Lock, bool) Record { return Record{} }
func (*Ticket) Adopt()                 {}
