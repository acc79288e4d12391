//go:build fairlockdebug || fairlockstress

package mutex

// miss is 0 in an ordinary build. In the debug build and the stress build it is a combination
// of bits that no word ever has. The idle paths compare the word with values that include it,
// so there they always fail, and every call reaches the slow path.
const miss = uint64(held | queued | simulated)
