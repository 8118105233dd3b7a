/* SPDX-License-Identifier: MIT */
/* Between floats and integers of up to 32 bits, in R13:R12. */
#include "float32.h"

#define UNIT_EXPONENT 150  /* of a float whose significand's lowest bit is worth one */

FUNCTION __mspabi_fltuf
    clr     r13
END __mspabi_fltuf

ENTRY __mspabi_fltulf
    clr     r15
    jmp     .Lfrom_magnitude
END __mspabi_fltulf

ENTRY __mspabi_fltif
    mov     r12, r13
    rla     r13
    subc    r13, r13
    inv     r13
END __mspabi_fltif

ENTRY __mspabi_fltlif
    mov     r13, r15
    and     #SIGN, r15
    jz      .Lfrom_magnitude
    NEGATE32 r13, r12
.Lfrom_magnitude:
    add     #(UNIT_EXPONENT - 1) * LEADING_ONE, r15
    mov     #LEADING_ONE, r14
    tst     r13
    jnz     .Lover_16_bits
    tst     r12
    jz      .Lreturn
1:  swpb    r12
    sub     #8 * LEADING_ONE, r15
    mov.b   r12, r13
    xor     r13, r12
    tst     r13
    jz      1b
.Lnormalise:
    cmp     r14, r13
    jhs     2f
1:  sub     r14, r15
    rla     r12
    rlc     r13
    cmp     r14, r13
    jlo     1b
2:  add     r15, r13
.Lreturn:
    ret

.Lover_16_bits:
    cmp     #2 * LEADING_ONE, r13
    jlo     .Lnormalise
    clr     r11
1:  add     r14, r15
    clrc
    rrc     r13
    rrc     r12
    rrc     r11
    cmp     #2 * LEADING_ONE, r13
    jhs     1b
    ROUND_AND_PACK r15
    ret
END __mspabi_fltlif

/* Rounds towards zero. C leaves values out of range undefined, so one helper serves every integer type. */
FUNCTION __mspabi_fixfli
    mov     r13, r15
    mov     r13, r14
    rla     r14
    swpb    r14
    mov.b   r14, r14
    bis.b   #LEADING_ONE, r13
    sub     #UNIT_EXPONENT, r14     /* how far to shift left */
    jge     .Lscale_up
    cmp     #-23, r14
    jl      .Lbelow_one
1:  cmp     #-7, r14
    jge     2f
    and     #0xFF00, r12
    bis     r13, r12
    swpb    r12
    clr     r13
    add     #8, r14
    jnz     1b
    jmp     .Lapply_sign
2:  rra     r13
    rrc     r12
    inc     r14
    jnz     2b
.Lapply_sign:
    tst     r15
    jge     1f
    NEGATE32 r13, r12
1:  ret

.Lscale_up:
    cmp     #9, r14
    jhs     .Lapply_sign            /* no integer holds it, so spend no time on it */
1:  dec     r14
    jn      .Lapply_sign
    rla     r12
    rlc     r13
    jmp     1b

.Lbelow_one:
    clr     r12
    clr     r13
    ret
END __mspabi_fixfli

ALIAS __mspabi_fixfi, __mspabi_fixfli
ALIAS __mspabi_fixfu, __mspabi_fixfli
ALIAS __mspabi_fixful, __mspabi_fixfli
ALIAS __fixunssfsi, __mspabi_fixfli
