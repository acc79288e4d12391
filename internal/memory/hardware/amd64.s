//go:build amd64 && !race && !purego

#include "textflag.h"

// The word is in the slack that Go keeps below every stack pointer, and is not changed.
#define FENCE LOCK; ORL $0, -64(SP)

// func storeUint8(p *uint8, v bool)
TEXT ·storeUint8(SB), NOSPLIT, $0-9
	MOVQ p+0(FP), AX
	MOVB v+8(FP), BX
	MOVB BX, (AX)
	RET

// func storeUint8Fenced(p *uint8, v bool)
TEXT ·storeUint8Fenced(SB), NOSPLIT, $0-9
	MOVQ p+0(FP), AX
	MOVB v+8(FP), BX
	MOVB BX, (AX)
	FENCE
	RET

// func StoreUint32(p *uint32, v uint32)
TEXT ·StoreUint32(SB), NOSPLIT, $0-12
	MOVQ p+0(FP), AX
	MOVL v+8(FP), BX
	MOVL BX, (AX)
	RET

// func Fence()
TEXT ·Fence(SB), NOSPLIT, $0-0
	FENCE
	RET
