package lockfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// The file's format, which docs/lockfile.md describes. Every later release must
// open the files that this one makes.
const (
	magic   = "fairlock lha\x00\r\n\x1a"
	version = 1

	// The header's fields are little-endian, of 32 bits.
	versionAt = 16
	readyAt   = 20 // 0 until the whole file has been written
	epochAt   = 24 // drawn afresh whenever the file gets its first handle
	headerEnd = 64

	maxHandles = 1024
	numSlots   = 2 * maxHandles // the even ones are handles' own, and the odd ones are lent

	trailerAt = headerEnd + 64*(1+numSlots) // the magic number again, which is missing if the file has been truncated
	fileSize  = trailerAt + 64

	blockSize = 4096 // only the first and the last are written at set-up; the rest start as a hole
)

// The bytes on which handles take kernel locks. They need not lie within the file.
// The kernel merges one owner's adjacent locks, so a gap keeps the first recognisable.
const (
	setupByte  = 0       // exclusive, during Open
	slotBytes  = 2       // one for each slot that a handle owns: exclusive, or shared with its keeper
	epochBytes = 1 << 16 // shared, by every handle, at this plus the epoch
)

func field(header []byte, at int) uint32 { return binary.LittleEndian.Uint32(header[at:]) }

func encode(v uint32) []byte { return binary.LittleEndian.AppendUint32(nil, v) }

// newHeader returns the header of a file that is not ready yet.
func newHeader() []byte {
	header := make([]byte, headerEnd)
	copy(header, magic)
	copy(header[versionAt:], encode(version))
	return header
}

// checkHeader takes the file's first bytes, up to headerEnd. It reports whether
// the file is ready. One that is empty, or whose set-up was cut short, is not.
func checkHeader(header []byte) (ready bool, err error) {
	switch {
	case len(header) == 0:
		return false, nil
	case !bytes.HasPrefix(header, []byte(magic)[:min(len(header), len(magic))]) || len(header) < len("fairlock"):
		return false, errOtherContent(header)
	case len(header) < headerEnd:
		return false, errSize(int64(len(header)))
	case field(header, versionAt) > version:
		return false, fmt.Errorf("its format is version %d, newer than the version %d that this release reads", field(header, versionAt), version)
	case field(header, versionAt) == 0:
		return false, errDamaged("its format is version 0")
	}
	return field(header, readyAt) != 0, nil
}

const startAfresh = "remove it once no program uses it, or name another file"

// errOtherContent advises removing only a file that holds nothing but a process id.
func errOtherContent(header []byte) error {
	remedy := "a lock needs a file of its own, so name one that does not exist yet"
	if len(bytes.Trim(header, "0123456789 \r\n")) == 0 {
		remedy = "it looks like a pid file, so " + startAfresh
	}
	return fmt.Errorf("not a lock file: it starts with %q; %s", header[:min(len(header), len(magic))], remedy)
}

func errDamaged(how string) error { return fmt.Errorf("damaged: %s; %s", how, startAfresh) }

func errSize(size int64) error {
	if size < fileSize {
		return fmt.Errorf("cut off: it has %d bytes of %d; %s", size, fileSize, startAfresh)
	}
	return fmt.Errorf("too long: it has %d bytes, not %d; %s", size, fileSize, startAfresh)
}

var (
	errOverwritten = errors.New("the file was overwritten or truncated while in use")
	errStranger    = errors.New("another program holds a record lock on it")
	errFull        = fmt.Errorf("too many handles: the limit is %d at once", maxHandles)
)
