//go:build !purego

#include "textflag.h"

// func rawLoad(p *uint32) uint32
TEXT ·rawLoad(SB), NOSPLIT, $0-12
	MOVD  p+0(FP), R0
	LDARW (R0), R1
	MOVW  R1, ret+8(FP)
	RET

// func rawStore(p *uint32, v uint32)
TEXT ·rawStore(SB), NOSPLIT, $0-12
	MOVD  p+0(FP), R0
	MOVWU v+8(FP), R1
	STLRW R1, (R0)
	RET

// func rawCompareAndSwap(p *uint32, old, v uint32) bool
TEXT ·rawCompareAndSwap(SB), NOSPLIT, $0-17
	MOVD  p+0(FP), R0
	MOVWU old+8(FP), R1
	MOVWU v+12(FP), R2

retry:
	LDAXRW (R0), R3
	CMPW   R1, R3
	BNE    done
	STLXRW R2, (R0), R4
	CBNZW  R4, retry

done:
	CSET EQ, R0
	MOVB R0, ret+16(FP)
	RET
