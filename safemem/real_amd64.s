//go:build !race && !purego

#include "textflag.h"

// func storeUint8(p *uint8, v uint8)
TEXT ·storeUint8(SB), NOSPLIT, $0-9
	MOVQ p+0(FP), AX
	MOVB v+8(FP), BX
	MOVB BX, (AX)
	RET

// func storeUint32(p *uint32, v uint32)
TEXT ·storeUint32(SB), NOSPLIT, $0-12
	MOVQ p+0(FP), AX
	MOVL v+8(FP), BX
	MOVL BX, (AX)
	RET
