//go:build !purego

#include "textflag.h"

// func rawLoad(p *uint32) uint32
TEXT ·rawLoad(SB), NOSPLIT, $0-12
	MOVQ p+0(FP), BX
	MOVL (BX), AX
	MOVL AX, ret+8(FP)
	RET

// func rawStore(p *uint32, v uint32)
TEXT ·rawStore(SB), NOSPLIT, $0-12
	MOVQ  p+0(FP), BX
	MOVL  v+8(FP), AX
	XCHGL AX, (BX)
	RET

// func rawCompareAndSwap(p *uint32, old, v uint32) bool
TEXT ·rawCompareAndSwap(SB), NOSPLIT, $0-17
	MOVQ     p+0(FP), BX
	MOVL     old+8(FP), AX
	MOVL     v+12(FP), CX
	LOCK
	CMPXCHGL CX, (BX)
	SETEQ    ret+16(FP)
	RET
