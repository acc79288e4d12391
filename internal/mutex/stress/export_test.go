//go:build fairlockstress

package stress

// Draw returns the next random number.
var Draw = draw
