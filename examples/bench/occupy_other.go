//go:build !linux

package main

import "time"

const canEmulateCores = false

func occupyCore(time.Duration) { panic("bench: cores can be emulated only on Linux") }
