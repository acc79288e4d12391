//go:build !fairlockdebug && !fairlockstress

package mutex

const miss = 0
