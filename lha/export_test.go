package lha

import "github.com/fairlock/fairlock/safemem"

// NewRWMutexOn returns an RWMutex that runs on mem.
func NewRWMutexOn(mem *safemem.Memory) *RWMutex { return (*RWMutex)(NewMutexOn(mem)) }
