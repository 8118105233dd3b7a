/* Whole frames of the sample coder, for the host. models/coders/samples.py defines them.
 * The encoder is the firmware's own. rice.py writes constants.h, from the Python model. */

#include <stddef.h>
#include <stdint.h>

#include "constants.h"
#include "host_coder.h"

#ifdef _WIN32
#define EXPORT __declspec(dllexport)
#else
#define EXPORT
#endif

#define DAMAGED (-1)

EXPORT size_t rice_coder_size(void)
{
    return sizeof(host_coder_t);
}

EXPORT void rice_init(host_coder_t *coder)
{
    host_coder_init(coder);
}

/* Returns the frame's length, or 0 if it has no room or a sample is out of range. */
EXPORT size_t rice_encode(host_coder_t *coder, const int32_t *samples, size_t count, uint8_t *frame, size_t room)
{
    host_coder_begin_frame(coder, frame, room);
    for (size_t index = 0; index < count; index++) {
        if (host_coder_put(coder, samples[index]) != HOST_CODER_OK) {
            return 0;
        }
    }
    return host_coder_end_frame(coder);
}

typedef struct {
    const uint8_t *bytes;
    size_t next; /* in bits */
    size_t end;  /* just after the last 1, since every code closes with one and padding is zeros */
} reader_t;

static int read_bit(reader_t *reader)
{
    const size_t place = reader->next++;
    return place < reader->end && (reader->bytes[place / 8] >> (7 - place % 8) & 1);
}

static int64_t read_code(reader_t *reader, int parameter)
{
    int64_t low = 0;
    for (int place = 0; place < parameter; place++) {
        low |= (int64_t)read_bit(reader) << place;
    }
    int64_t quotient = 0;
    int64_t weight = 1;
    while (!read_bit(reader)) {
        if (quotient < UNARY_LIMIT) {
            quotient++;
        } else if (weight <= INT64_C(1) << (MAX_BITS + 2)) {
            quotient += weight * (1 + read_bit(reader));
            weight *= 2;
        } else {
            return DAMAGED; /* also the way out at the frame's end, where all bits read as 0 */
        }
    }
    return quotient << parameter | low;
}

static int64_t unfold(int64_t folded)
{
    return folded & 1 ? ~(folded >> 1) : folded >> 1;
}

/* Returns the number of samples, or DAMAGED, which includes holding more than `room`. */
EXPORT int64_t rice_decode(const uint8_t *frame, size_t length, int32_t *samples, size_t room)
{
    if (length < 2 || frame[0] >> 3 > MAX_BITS + 1) {
        return DAMAGED;
    }
    int parameter = frame[0] >> 3;
    int64_t first = frame[0] & 7;
    size_t header = 1;
    do {
        if (header == length || header > 3) {
            return DAMAGED;
        }
        first |= (int64_t)(frame[header] & 0x7F) << (3 + 7 * (header - 1));
    } while (frame[header++] & 0x80);

    reader_t reader = {frame, 8 * header, 8 * length};
    if (header < length) {
        if (frame[length - 1] == 0) {
            return DAMAGED;
        }
        for (unsigned last = frame[length - 1]; !(last & 1); last >>= 1) {
            reader.end--;
        }
    }

    int64_t previous = unfold(first);
    int64_t expected = previous;
    int64_t level = (int64_t)FRAME_LEVEL << parameter;
    size_t count = 0;
    while (reader.next < reader.end) {
        const int64_t folded = read_code(&reader, parameter);
        const int64_t sample = expected + unfold(folded < 0 ? 0 : folded);
        if (folded < 0 || sample < HOST_CODER_SAMPLE_MIN || sample > HOST_CODER_SAMPLE_MAX || count == room) {
            return DAMAGED;
        }
        samples[count++] = (int32_t)sample;

        const int64_t slope = sample - previous;
        previous = expected = sample;
        if (slope > NOISE_COUNTS) {
            expected += slope - NOISE_COUNTS;
        } else if (slope < -NOISE_COUNTS) {
            expected += slope + NOISE_COUNTS;
        }
        level += folded - (level >> LEVEL_SHIFT);
        for (parameter = 0; level >> (LEVEL_SHIFT + 1 + parameter); parameter++) {
        }
    }
    return (int64_t)count;
}
