//go:build !fairlockdebug

//nolint:revive // the files of the debug build have the docs
package holds

import "fmt"

const (
	Recorded = false
	Seen     = 0
)

type (
	Lock      struct{}
	KeySet    struct{}
	Record    struct{}
	Ticket    struct{}
	Unlocking struct{}
)

func LockAt(string, *uint64) Lock { return Lock{} }
func NewKeySet() KeySet           { return KeySet{} }

func (Lock) Name(KeySet, uint64, fmt.Stringer) {}
func (Lock) Unname()                           {}
func (Lock) Wait(bool) Record                  { return Record{} }
func (Lock) Later() Record                     { return Record{} }
func (Lock) Hold(bool)                         {}
func (Lock) Downgrade()                        {}
func (Lock) Unlock(bool) Unlocking             { return Unlocking{} }
func (Unlocking) UnlockedIf(*bool)             {}
func (Record) Begin()                          {}
func (Record) Enter()                          {}
func (Record) EnterIf(*bool)                   {}
func (Record) End()                            {}
func (Record) Forget()                         {}
func (*Ticket) Reserve(Lock, bool) Record      { return Record{} }
func (*Ticket) Watch()                         {}
func (*Ticket) Wait()                          {}
func (*Ticket) Claim()                         {}
func (*Ticket) Release()                       {}
