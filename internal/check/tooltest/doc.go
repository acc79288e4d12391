// Package tooltest tests the locks with Go's tools: the compiler, go vet, the
// race detector and the runtime's deadlock report. With the mutants tag, it also
// plants bugs and sees the other tests find them.
package tooltest
