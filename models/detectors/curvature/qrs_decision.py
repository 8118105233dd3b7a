"""Decides which candidates are beats, from their height, their contrast and the rhythm."""

from pydantic import Field

from isoline.models.core.stage import DesignError, Setup, Stage, StageParameters
from isoline.models.detectors.curvature.octaves import HIGHEST_LEVEL, OCTAVE, level_of
from isoline.models.detectors.curvature.qrs_apex import QrsApex
from isoline.models.detectors.curvature.qrs_peaks import REFRACTORY_S, QrsPeaks
from isoline.models.filters.delay_line import CLOCK_MASK, DelayLine

_ENVELOPE_PER_MV = 5.5  # what a narrow QRS of 1 mV makes of the envelope, in the filter's millivolts
_FIRST_GUESS_MV = 0.1
_FIRST_INTERVAL_S = 0.55  # with less, noise passes for a fast rhythm; with more, 240 bpm is not picked up
_CROWDED_S = 0.75
_T_WAVE_S = 0.26  # plus an eighth of the interval before, as the QT interval grows with it
_LOST_S = 2.6
_PATIENCE_S = 0.95
_BEYOND_HOLD_S = 0.117  # nearly every sure beat is known this long after R, plus `qrs_peaks.hold_s`
_SPARE_S = 0.1


class QrsDecision(Stage):
    """Gives the age of each R peak, in order. Heights, scores and intervals are levels: see `octaves`.

    A candidate with a positive score is a beat. The best of the doubtful ones is held, and becomes a beat
    if it fills a gap in the rhythm. With no beat to go by, the tallest is held until its like arrives.
    Loud noise raises the height that is expected of beats; when it ends, that of the last clear beat returns.
    """

    class Parameters(StageParameters):
        threshold: float = Field(3.1, ge=0, le=8)  # octaves; higher finds fewer beats, true and false
        smallest_mv: float = Field(0.025, gt=0, le=5)  # a lower QRS is never a beat

    gated = True
    watched = ("beat_height", "noise_height", "rhythm")

    DOUBT = 2 * OCTAVE  # a candidate that scores less than minus this is dropped
    CAUTION = 3 * OCTAVE // 8  # added to the threshold while lost
    EARLY = 3 * OCTAVE // 8  # 0.77 of the usual interval
    OVERDUE = 7 * OCTAVE // 8  # 1.83 times the usual interval
    FADE = 5 * OCTAVE // 32  # of the beats' height, at each candidate while a beat is overdue
    MARGIN = 11 * OCTAVE // 4  # over the noise, where that fading stops
    CLEAR = 13 * OCTAVE // 4  # the isolation of a clean QRS; even where a burst begins, noise has less
    DROP = 3 * OCTAVE // 2  # like beats differ by less, so a height this far below the expected is news
    TALL = 5 * OCTAVE // 4  # a T wave no further below the beats could pass for one by its height
    # An early ventricular beat is as blunt as a tall T wave, but does not follow every beat. So bluntness
    # counts only for this many beats after such a wave: itself if it passed, an ectopic one, and the next.
    WARY = 3

    def __init__(self, parameters: Parameters, setup: Setup) -> None:
        super().__init__(parameters, setup)
        self.delay_line = self.link(DelayLine)
        self.apex = self.link(QrsApex, writes=True)
        self.peaks = self.link(QrsPeaks, writes=True)
        ticks = self.take(self.peaks.name)
        usual_age_s = round(self.peaks.hold_s + _BEYOND_HOLD_S, 3)
        if self.delay_line.delay_samples < int(usual_age_s * setup.sample_rate_hz):
            raise DesignError(
                f"beats are found up to {usual_age_s} s late, so latency_s must be no less, "
                f"or {self.peaks.name}.hold_s shorter"
            )
        per_mv = ticks.per_mv * _ENVELOPE_PER_MV
        self.threshold = round(parameters.threshold * OCTAVE)
        # A converter that flickers by a count or two must not look like a heart.
        self.smallest = level_of(round(per_mv * max(parameters.smallest_mv, 3 / setup.gain)))
        self.first_height = max(level_of(round(per_mv * _FIRST_GUESS_MV)), self.smallest)
        self.first_rhythm = level_of(setup.samples(_FIRST_INTERVAL_S))
        self.crowded = level_of(setup.samples(_CROWDED_S))
        self.refractory = round(REFRACTORY_S * ticks.rate_hz) * self.peaks.filter.factor
        self.t_wave = setup.samples(_T_WAVE_S)
        self.lost_after = setup.samples(_LOST_S)
        room_s = self.delay_line.length / setup.sample_rate_hz - usual_age_s - _SPARE_S
        self.patience = max(1, round(min(_PATIENCE_S, room_s) * ticks.rate_hz))

        self.level = self.integer("level", -self.MARGIN, HIGHEST_LEVEL)
        self.score = self.integer("score", -14 * HIGHEST_LEVEL, 12 * HIGHEST_LEVEL)
        self.age = self.integer("age", 0, self.delay_line.length - 1, signed=False)
        self.give(self.age)

        self.beat_height, self.noise_height = self.first_height, self.first_height - self.MARGIN
        self.rhythm = self.first_rhythm
        self._clear_height = self.first_height
        self._last_time = self._last_sharpness = self._t_wave_end = self._wary_beats = 0
        self._held_time = self._held_height = self._held_sharpness = self._held_score = 0
        self._held_ticks = 0  # until the held candidate is settled; zero while none is held
        self._is_lost = True
        self._is_sure = self._must_judge = False

    def step(self, has_candidate: int) -> int | None:
        """Describing a candidate, judging it and accepting it each take a tick, to spread the work."""
        if has_candidate:
            self._must_judge = True
            return None
        if self._held_ticks:
            self._held_ticks -= 1
            if not self._held_ticks:
                return self._settle()
        if self._must_judge:
            self._must_judge = False
            self._judge(self.peaks.time, self.peaks.height)
        return None

    def _judge(self, time: int, height: int) -> None:
        interval = (time - self._last_time) & CLOCK_MASK
        if interval >= self.lost_after:
            self._is_lost = True
        if interval < self.refractory and not self._is_lost:
            return
        score = self.score.check(
            self.peaks.measure_contrast() + self._likeness(height, interval) - self.threshold
        )
        is_possible = height >= self.smallest and score > -self.DOUBT
        is_sure = is_possible and score > 0 and (self._held_ticks > 0 or not self._is_lost)
        gap = self._gap(time)
        is_overdue = gap == self.OVERDUE

        if self._held_ticks and (is_sure or (is_possible and is_overdue)) and self._held_fits(time, gap):
            self._held_ticks, self._is_sure = 1, True
            self._must_judge = True  # anew, once the held one is the last beat
            return
        if is_sure or (is_possible and (not self._held_ticks or score > self._held_score)):
            self._hold(score, is_sure)
        if interval < self._t_wave_end and height > self.beat_height - self.TALL:
            self._wary_beats = self.WARY  # nor is it noise, or it would hide the beats
        elif not is_sure:
            self._note_noise(height, is_overdue)

    def _hold(self, score: int, is_sure: bool) -> None:
        self._held_time, self._held_height = self.peaks.time, self.peaks.height
        self._held_sharpness, self._held_score = self.apex.sharpness, score
        self._held_ticks, self._is_sure = 1 if is_sure else self.patience, is_sure
        if score > 0 and self.peaks.isolation > self.CLEAR:
            self._clear_height = self.peaks.height
        if is_sure:
            self.apex.vote()

    def _likeness(self, height: int, interval: int) -> int:
        """How a candidate compares with the beats and the noise."""
        if self._is_lost:
            if height > self.beat_height + OCTAVE:
                self._held_ticks = 0  # that was a P or T wave
            if height > self.beat_height:
                self.beat_height, self.noise_height = height, height - self.MARGIN
            extra = height - self.beat_height - self.CAUTION
        else:
            haste = max(0, self.crowded - self.rhythm)  # beats that crowd each other have less contrast
            extra = haste + (haste >> 1)
            if interval < self._t_wave_end:
                sharper = self.apex.sharpness - self._last_sharpness
                extra += 3 * sharper if self._wary_beats else 2 * (height - self.beat_height)
        return height - self.beat_height + (self.beat_height - self.noise_height >> 2) + extra

    def _gap(self, time: int) -> int:
        """How much longer than usual the interval from the last beat to `time` is."""
        if self._is_lost:
            return self.OVERDUE
        return min(level_of((time - self._last_time) & CLOCK_MASK) - self.rhythm, self.OVERDUE)

    def _need(self, gap: int) -> int:
        return 0 if self._is_lost else gap + (gap >> 1)

    def _held_fits(self, time: int, gap: int) -> bool:
        """Search-back: a long gap speaks for the held candidate, and a successor that is close against."""
        interval = (time - self._held_time) & CLOCK_MASK
        if interval < self.refractory:
            return False
        crowding = 0 if self._is_lost else max(0, self.rhythm - self.EARLY - level_of(interval))
        return bool(self.score.check(self._held_score + self._need(gap) - 3 * crowding) > 0)

    def _note_noise(self, height: int, is_overdue: bool) -> None:
        self.noise_height = self.level.check(self.noise_height + (height - self.noise_height >> 3))
        if not is_overdue or (self._is_lost and self._held_ticks):
            return
        if max(height, self._clear_height) < self.beat_height - self.DROP:  # loud noise has ended
            self.beat_height, self.noise_height = self._clear_height, self._clear_height - self.MARGIN
            self.peaks.forget_activity()
        elif self.beat_height > self.noise_height + self.MARGIN:
            self.beat_height = self.level.check(self.beat_height - self.FADE)

    def _settle(self) -> int | None:
        """The held candidate is sure, or can wait no longer."""
        if not self._is_sure and self._held_score + self._need(self._gap(self.delay_line.time_of(0))) <= 0:
            return None
        interval = self.lost_after
        if self._is_lost:
            self._wary_beats = 1
        else:
            self._wary_beats = max(0, self._wary_beats - 1)
            interval = (self._held_time - self._last_time) & CLOCK_MASK
            self.rhythm = self.level.check(self.rhythm + (level_of(interval) - self.rhythm >> 3))
        self.beat_height = self.level.check(self.beat_height + (self._held_height - self.beat_height >> 2))
        self._last_time, self._last_sharpness = self._held_time, self._held_sharpness
        self._t_wave_end = self.t_wave + (interval >> 3)
        self._is_lost = False
        age = self.delay_line.age_of(self._held_time)
        return age if age <= self.age.high else None
