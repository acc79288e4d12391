//go:build !fairlockstress

//nolint:revive // stress.go has the docs
package stress

import "github.com/fairlock/fairlock/safemem"

const Enabled = false

func Registers(mem *safemem.Memory) *safemem.Memory { return mem }

func Jostle() {}
func Linger() {}
