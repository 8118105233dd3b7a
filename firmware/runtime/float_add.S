/* SPDX-License-Identifier: MIT */
/* R13:R12 plus or minus R15:R14. */
#include "float32.h"

/* Take the aligned smaller significand from the larger, and clear the note that the signs differ. */
.macro SUBTRACT
    dec     r10
    inv     r11
    inc     r11
    subc    r14, r12
    subc    r15, r13
.endm

/* Move the significand up a bit, and the exponent down. */
.macro DOUBLE
    sub     #LEADING_ONE, r10
    rla     r11
    rlc     r12
    rlc     r13
.endm

FUNCTION __mspabi_subf
    xor     #SIGN, r15
END __mspabi_subf

ENTRY __mspabi_addf
    push    r10
    push    r9

    /* Put the larger magnitude first. */
    mov     r13, r10
    mov     r15, r9
    rla     r10
    rla     r9
    cmp     r9, r10
    jne     1f
    cmp     r14, r12
1:  jhs     .Lordered
    mov     r12, r11
    mov     r14, r12
    mov     r11, r14
    mov     r13, r11
    mov     r15, r13
    mov     r11, r15
    mov     r9, r10
.Lordered:
    cmp     #RANK_INFINITE, r10
    jhs     .Lnot_finite

    /* Move the signs and exponents to R10 and R11. Taking one off each leaves the leading one behind. */
    mov     #SIGN | EXPONENT, r10
    mov     r10, r11
    and     r13, r10
    and     r15, r11
    bit     #EXPONENT, r15
    jz      .Lsmaller_is_subnormal
    sub     #LEADING_ONE, r11
.Llarger_is_normal:
    sub     #LEADING_ONE, r10
.Lsplit:
    sub     r10, r13
    sub     r11, r15

    /* R9 = the gap between the exponents. Bit 0 of R10 notes that the signs differ. */
    mov     r10, r9
    sub     r11, r9
    clr     r11
    rla     r9
    adc     r10
    swpb    r9
    cmp     #2, r9
    jlo     .Lclose
    cmp     #8, r9
    jhs     .Lwide_gap
.Lalign:
    rra     r15
    rrc     r14
    rrc     r11
    dec     r9
    jnz     .Lalign
.Laligned:
    bit     #1, r10
    jnz     .Lsubtract
.Ladd:
    add     r14, r12
    addc    r15, r13
    bit     #2 * LEADING_ONE, r13
    jz      .Lround
    HALVE_STICKY r13, r12
    add     #LEADING_ONE, r10
    mov     r10, r9
    rla     r9
    cmp     #2 * (EXPONENT - LEADING_ONE), r9
    jeq     .Loverflow
.Lround:
    ROUND_AND_PACK r10
    RESTORE_AND_RETURN

    /* Across a gap of two or more, only one bit can cancel. Keeping this apart from the loops below shows
     * the bound on cycles that no sum needs both a long alignment and a long normalisation. */
.Lsubtract:
    SUBTRACT
    tst.b   r13
    jn      .Lround
    DOUBLE
    jmp     .Lround

.Lclose:
    tst     r9
    jz      1f
    rra     r15
    rrc     r14
    rrc     r11
1:  bit     #1, r10
    jz      .Ladd
    SUBTRACT
1:  tst.b   r13
    jn      .Lround
    jnz     .Lnormalise
    mov     r12, r9
    bis     r11, r9
    tst     r9
    jz      .Lreturn                /* x - x is +0 */
    bit     #EXPONENT - 7 * LEADING_ONE, r10
    jz      .Lnormalise
    /* A whole byte cancelled and the exponent can afford it. Only the top bit of R11 can be set. */
    swpb    r12
    mov.b   r12, r13
    xor     r13, r12
    swpb    r11
    bis     r11, r12
    clr     r11
    sub     #8 * LEADING_ONE, r10
    jmp     1b
.Lnormalise:
    bit     #EXPONENT, r10
    jz      .Lround                 /* the result is subnormal */
    DOUBLE
    tst.b   r13
    jge     .Lnormalise
    ROUND_AND_PACK r10
.Lreturn:
    RESTORE_AND_RETURN

.Lwide_gap:
    cmp     #26, r9
    jhs     .Lnegligible
1:  DROP_BYTE_STICKY r15, r14
    sub     #8, r9
    jz      .Laligned
    cmp     #8, r9
    jlo     .Lalign
    jmp     1b

.Lnegligible:
    bic     #1, r10
    add     r10, r13
    jmp     .Lreturn

.Lsmaller_is_subnormal:
    bit     #EXPONENT, r13
    jnz     .Llarger_is_normal
    jmp     .Lsplit

.Loverflow:
    mov     r10, r13
    bis     #EXPONENT, r13
    clr     r12
    jmp     .Lreturn

.Lnot_finite:
    RANK    r13, r12, r10
    cmp     #RANK_INFINITE, r10
    jne     .Lnan
    xor     r13, r15
    cmp     #SIGN, r15
    jne     .Lreturn                /* the infinity stands, unless the other is its opposite */
.Lnan:
    mov     #QUIET_NAN, r13
    clr     r12
    jmp     .Lreturn
END __mspabi_addf
