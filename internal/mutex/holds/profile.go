//go:build fairlockdebug

package holds

import "runtime/pprof"

// profile lists the holds that stand.
var profile = func() *pprof.Profile {
	if p := pprof.Lookup("fairlock"); p != nil { // another copy of this module has made it
		return p
	}
	return pprof.NewProfile("fairlock")
}()

// addToProfile lists c under the caller's stack, from the lock's public method upward.
func addToProfile(c *call) {
	_, internalFrames := callers(new([deepest]uintptr))
	profile.Add(c, internalFrames)
}
