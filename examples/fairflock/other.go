//go:build !(linux || darwin)

package main

import (
	"errors"
	"runtime"
)

func runLocked(options) int {
	return complain(exitCannotOpen, errors.New("needs Linux or macOS, not "+runtime.GOOS))
}

func printStatus(string) int { return runLocked(options{}) }
