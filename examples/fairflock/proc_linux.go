package main

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
)

// commandLine returns the arguments of a process, if it is sure to be the one that made so
// many calls on a lock file. A process in another PID namespace records an id that means
// something else here, so this one must be seen to own a slot of the file for each call.
func commandLine(pid int, file string, calls int) []byte {
	process := fmt.Sprint("/proc/", pid)
	line, _ := os.ReadFile(process + "/cmdline") // or else it is empty
	if slotsOwned(process, file) < calls {
		return nil
	}
	return line
}

// slotsOwned counts the bytes on which a process has a slot's lock: see docs/lockfile.md.
func slotsOwned(process, file string) int {
	const firstSlotByte, lastSlotByte = 2, 2049
	lockFile, err := os.Stat(file)
	if err != nil {
		return 0
	}
	owned := map[int]bool{}
	descriptors, _ := os.ReadDir(process + "/fd") // those of another user are hidden
	for _, d := range descriptors {
		target, err := os.Stat(process + "/fd/" + d.Name())
		if err != nil || !os.SameFile(target, lockFile) {
			continue
		}
		info, _ := os.ReadFile(process + "/fdinfo/" + d.Name()) // it may have been closed
		for _, lock := range lockLine.FindAllSubmatch(info, -1) {
			first, _ := strconv.Atoi(string(lock[1])) // the pattern allows only digits
			last, _ := strconv.Atoi(string(lock[2]))
			for at := max(first, firstSlotByte); at <= min(last, lastSlotByte); at++ {
				owned[at] = true
			}
		}
	}
	return len(owned)
}

var lockLine = regexp.MustCompile(`(?m)^lock:.* OFDLCK .* (\d+) (\d+)$`)
