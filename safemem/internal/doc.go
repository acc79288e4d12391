// Package internal holds the explorer, one job a package. Each imports only those
// above it in this list:
//
//	source      finds the lines of the lock's code
//	watch       keeps a search within its limits, and ends it
//	thread      runs the lock's real code, one access at a time
//	automaton   learns a thread's automaton, tests it and reduces it
//	world       all threads and the memory: moves, memory models and properties
//	trace       records and draws a run
//	replay      runs one schedule, to confirm or shorten a violation
//	exhaustive  the search over the automata's product
//	schedules   the searches that rerun the real code
package internal
