"""The laws of docs/requests.md, each as a check on one case of support.scope."""

from itertools import pairwise

from support.boards import lightness, luminance
from support.scope import DELAY_MS, WINDOW_MS, WINDOWS, linear

BLACK = "#000000"
BLUR = 3  # in L*: a window cuts through PWM periods, and a level at rest moves to a near step
JUMP = 9  # in L*: that, and as far as a fade of a second goes in a window and a half
SLOW_MS = 1000
LEVEL_KEYS = {"on", "brightness", "brightness_step"}
PATTERN_KEYS = {"pattern", "period_ms", "repeat", "then"}


def at_most(case, level, limit, blur=BLUR):
    """In L*, or within what the chip can resolve."""
    return level <= limit + blur or luminance(level) <= luminance(limit + 1) + case.step


def near(case, a, b, blur=BLUR):
    return at_most(case, a, b, blur) and at_most(case, b, a, blur)


def same_hue(case, glimpse, hue, blur=0.08):
    if not glimpse.coloured or glimpse.peak < 0.05:
        return True
    blur += 2 * case.step / glimpse.peak
    return all(abs(a - b) <= blur for a, b in zip(glimpse.hue, hue, strict=True))


def alike_in_hue(case, a, b, blur=0.08):
    dimmer, brighter = sorted((a, b), key=lambda glimpse: glimpse.peak)
    return not dimmer.peak or same_hue(case, dimmer, brighter.hue, blur)


def fade_ms(case):
    return case.look.get("fade_ms", 0)


def after(case, ms):
    """The windows that begin so long after the request, or later."""
    return case.after[-(-ms // WINDOW_MS) :]


def was_lit(case):
    return case.was.level > 0 and case.was.color != BLACK


def patterned(state):
    return state.pattern != "none"


def steady(case):
    return not (patterned(case.was) or patterned(case.state))


def dimmer_is_moving(case):
    """On a dark light nothing tells of it, but it goes on when the light is lit."""
    left_ms = 0
    for look, ms in case.history:
        left_ms = (look.get("fade_ms", 0) if "dimmer" in look else left_ms) - ms
    return left_ms > 0


def hurried(case):
    """Some motion is too quick for the windows."""
    quick_fade = any(0 < g.told[0]["fade_ms"] < SLOW_MS for g in (case.before, case.twin[0]))
    quick_fade &= any(0 < look.get("fade_ms", 0) < SLOW_MS for look, _ in case.history)
    return quick_fade or any(0 < state.period_ms < 400 for state in (case.was, case.state))


def resting(glimpse):
    return not glimpse.told[0]["fade_ms"]


def starts_from_what_showed(case):
    around = [case.before, *case.twin[:2]]
    first, levels = case.after[0], [lightness(glimpse.peak) for glimpse in around]
    assert at_most(case, lightness(first.peak), max(levels), JUMP)
    assert at_most(case, min(levels), lightness(first.peak), JUMP)
    assert any(alike_in_hue(case, first, glimpse, 0.25) for glimpse in around)


def nothing_jumps_unasked(case):
    named = case.look.keys() - {"fade_ms"}
    if hurried(case):
        return
    if fade_ms(case) >= SLOW_MS or named <= PATTERN_KEYS - {"pattern"}:
        starts_from_what_showed(case)
    going_out = not case.was.level and case.twin[0].told[0]["fade_ms"] >= SLOW_MS
    levels = case.before.level, case.after[0].level
    if named == {"color"} and going_out and steady(case) and case.route == "set" and all(levels):
        assert near(case, *levels, JUMP)
    if case.route in ("claim", "toggle") or not was_lit(case) or case.was.then == "back":
        return
    pairs = list(zip(case.after, case.twin, strict=True))
    if named == {"color"} and case.look["color"] != BLACK:
        levels = [(a.level, b.level) for a, b in pairs if None not in (a.level, b.level)]
        assert all(near(case, *each) for each in levels)
    if named <= LEVEL_KEYS | {"dimmer"}:
        assert all(alike_in_hue(case, *pair) for pair in pairs)
        if case.state.level > 20 and case.look.get("dimmer", 100) > 40 and resting(case.before):
            _keeps_its_phase(case, pairs[-(-fade_ms(case) // WINDOW_MS) :])


def _keeps_its_phase(case, pairs):
    for (first, twin_first), (second, twin_second) in pairwise(pairs):
        levels = [lightness(g.peak) for g in (first, second, twin_first, twin_second)]
        if not near(case, *levels[2:], 2 * BLUR):
            rises = levels[3] > levels[2]
            assert at_most(case, *(levels[:2] if rises else levels[1::-1]), blur=1)
        if not (twin_first.peak or twin_second.peak):
            assert at_most(case, levels[0], 0)


def takes_the_time_that_it_names(case):
    look, arrived = case.look, after(case, fade_ms(case))
    dimmed = any("dimmer" in each for each in (look, *(each for each, _ in case.history)))
    if look.get("on") is False or look.get("brightness") == 0:
        assert not any(glimpse.peak for glimpse in arrived)
        return
    if "brightness" in look and look.get("color") != BLACK and not dimmed:
        for glimpse in filter(lambda glimpse: glimpse.level is not None, arrived):
            assert at_most(case, glimpse.level, look["brightness"])
            assert patterned(case.state) or near(case, glimpse.level, look["brightness"])
        _is_not_early(case)
    if look.get("color", BLACK) != BLACK and not patterned(case.state):
        rgb = linear(look["color"])
        assert all(same_hue(case, glimpse, [c / max(rgb) for c in rgb]) for glimpse in arrived)


def _is_not_early(case):
    index, origin = WINDOWS // 3, case.before.level
    if steady(case) and fade_ms(case) >= SLOW_MS and not hurried(case):
        progress = (DELAY_MS + (index + 0.5) * WINDOW_MS) / fade_ms(case)
        if None not in (origin, level := case.after[index].level):
            assert near(case, level, origin + (case.look["brightness"] - origin) * progress, 5)


def a_step_goes_from_what_shows(case):
    step, shown = case.look.get("brightness_step"), case.before.level
    if not step or case.look.keys() - {"brightness_step", "fade_ms"} or hurried(case):
        return
    if step < 0 and not any(glimpse.peak for glimpse in (case.before, *case.twin)):
        assert patterned(case.was) or not any(glimpse.peak for glimpse in case.after)
    if patterned(case.was) or shown is None:
        return
    levels = [glimpse.level for glimpse in case.after if glimpse.level is not None]
    for level in levels:
        assert at_most(case, *((level, shown) if step < 0 else (shown, level)), BLUR + 2)
    earlier = {key for look, _ in case.history for key in look}
    if not earlier & {"brightness_step", "dimmer"} and (was_lit(case) or step > 0):
        for glimpse in filter(lambda g: g.level is not None, after(case, fade_ms(case))):
            assert near(case, glimpse.level, max(0, min(100, shown + step)), BLUR + 2)


def asking_for_light_gives_light(case):
    look = case.look
    asks = (
        look.get("on")
        or look.get("brightness")
        or look.get("brightness_step", 0) > 0
        or look.get("color")
        or look.get("pattern", "none") != "none"
        or (case.route == "claim" and "brightness_step" not in look)
        or (case.route == "toggle" and not was_lit(case))
    )
    refuses = look.get("on") is False or look.get("brightness") == 0 or look.get("color") == BLACK
    watchable = fade_ms(case) <= SLOW_MS and case.state.period_ms <= SLOW_MS
    if asks and not refuses and watchable and not case.state.repeat:
        seen = case.after if patterned(case.state) else case.after[-3:]
        assert any(glimpse.peak for glimpse in seen)


def a_fade_stays_between_its_ends(case):
    first, last = case.before, case.after[-1]
    # With two fades at once, a brightness and a colour, there are more than two ends.
    whole = case.route == "claim" or {"brightness", "color"} <= case.look.keys()
    whole |= case.look.get("on") is False
    if not steady(case) or not resting(last) or not (whole or resting(first)) or hurried(case):
        return
    if dimmer_is_moving(case) and not first.peak:
        return
    brightest = lightness(max(*first.channels, *last.channels, first.peak * (not first.coloured)))
    brightest = max(brightest, lightness(last.peak * (not last.coloured)))
    for glimpse in case.after:
        assert at_most(case, lightness(max(glimpse.channels)), brightest, BLUR + 2)
    unlit = not (first.peak or case.twin[0].peak)
    if unlit and last.peak > 0.05:
        assert all(alike_in_hue(case, glimpse, last) for glimpse in case.after)
    if (unlit or case.was.color == case.state.color) and resting(first) and last.peak > 0.05:
        for index, (a, b) in enumerate(zip(first.channels, last.channels, strict=True)):
            assert a or b or not any(glimpse.channels[index] for glimpse in case.after)


def a_pattern_starts_from_what_showed(case):
    look, state = case.look, case.state
    if "pattern" not in look or hurried(case) or not state.level or look.get("color") == BLACK:
        return
    fades_in = look["pattern"] in ("breathe", "rainbow", "sunrise") and not state.period_ms
    new = look["pattern"] != case.was.pattern or "repeat" in look
    if fades_in and new and (case.before.level or 0) <= state.level and "dimmer" not in look:
        unlit = not (case.before.peak or case.twin[0].peak)
        if unlit or (resting(case.before) and "color" not in look and case.route != "claim"):
            starts_from_what_showed(case)
    if look["pattern"] == "blink" and look.get("period_ms") == 400 and not fade_ms(case):
        _counts_as_told(case)


def _counts_as_told(case):
    lit = [bool(glimpse.peak) for glimpse in after(case, 840)]
    if case.look.get("repeat") == 2 and case.route != "claim":
        ending = case.look.get("then", "steady")
        assert ending == "back" or set(lit) == {ending == "steady"}
    elif not case.look.get("repeat"):
        assert set(lit) == {True, False}


def what_is_reported_is_true(case):
    if hurried(case) or 0 < fade_ms(case) < SLOW_MS:
        return
    for earlier, glimpse in pairwise(case.after):
        if not any(told["shortfall"] for told in glimpse.told):
            told = [lightness(peak) for peak in (earlier.told_peaks[1], *glimpse.told_peaks)]
            assert at_most(case, lightness(glimpse.peak), max(told))
            assert at_most(case, min(told), lightness(glimpse.peak))
    if steady(case):
        for glimpse in filter(resting, case.after[1:]):
            assert near(case, lightness(glimpse.peak), lightness(case.after[-1].peak))
        left_ms = case.after[0].told[0]["fade_ms"]
        if left_ms and resting(case.before) and not dimmer_is_moving(case):
            assert left_ms == fade_ms(case) - DELAY_MS


LAWS = (
    nothing_jumps_unasked,
    takes_the_time_that_it_names,
    a_step_goes_from_what_shows,
    asking_for_light_gives_light,
    a_fade_stays_between_its_ends,
    a_pattern_starts_from_what_showed,
    what_is_reported_is_true,
)


def check(cases):
    for case in cases:
        for law in LAWS:
            try:
                law(case)
            except AssertionError as error:
                error.add_note(f"{law.__name__}: {case.light}, {case.route} {case.look}")
                error.add_note(f"before {case.before}\nafter {case.after}\ntwin {case.twin}")
                raise
