// Package holds records who holds each lock and who waits for it, in a build with the tag
// fairlockdebug. It lists the holds in the pprof profile "fairlock", and reports a call
// that has waited for FAIRLOCK_STUCK. In any other build its types are empty, and its
// functions compile to nothing.
package holds
