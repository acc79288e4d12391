//go:build fairlockdebug || fairlockstress

package mutex

// miss is bits that no word ever has together. With them every idle path fails, so that
// the debug build and the stress build see every call.
const miss = uint64(held | queued | simulated)
