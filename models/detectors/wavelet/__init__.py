"""Kumar's wavelet detectors (PhD thesis, Bennett University, 2019). They depart from it in these ways:

- Taps are symmetric with unit gain, and the number of levels follows the rate, so the band stays the same.
- `dc_blocker` goes first, because a low-pass bank keeps the wander and the T wave.
- Maxima fade, and the dual threshold blanks for 200 ms instead of 500, because it runs on a stream.
- The adaptive threshold has Pan and Tompkins's weights and search-back. The thesis's weights sum to 1.1.
- `r_locator` refines each beat, which the decimated band places only to 22 ms.
"""
