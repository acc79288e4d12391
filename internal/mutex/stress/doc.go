// Package stress is the stress build of package mutex, which the tag fairlockstress turns on.
// It supplies flickering registers and random yields, so that rare interleavings of a program
// become common. In any other build its functions compile to nothing.
package stress
