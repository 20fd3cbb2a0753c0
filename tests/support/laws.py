"""The laws of docs/requests.md, each as a check on one case of support.scope.

A check leaves out a case for one of two reasons, and a comment says which. "Rule" quotes the part
of docs/requests.md that allows it. "Unseen" means that windows of 40 ms cannot measure it.
"""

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


def final_dimmer(case):
    """The share that the light's dimmer and a claim's leave, once they have arrived."""
    requests = [look for look, _ in case.history] + ([] if case.route == "claim" else [case.look])
    own = [100, *(look["dimmer"] for look in requests if "dimmer" in look)][-1]
    of_claim = case.look.get("dimmer", 100) if case.route == "claim" else 100
    return max(1, own * of_claim / 100) / 100


def covers(case):
    """Whether the request is a claim that hides the base state."""
    return case.route == "claim" and case.look.keys() - {"fade_ms"} != {"dimmer"}


def hurried(case):
    """Unseen: some motion is too quick for the windows."""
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
    if covers(case):
        return  # Rule: a claim takes the values that the base's fade leads to, and no pattern.
    if not was_lit(case):
        return  # Rule: law 4, and a colour or a pattern turns back a light that is fading out.
    if case.was.then == "back":
        return  # Rule: a count goes back "with any request made meanwhile", which the twin lacks.
    pairs = list(zip(case.after, case.twin, strict=True))
    if named == {"color"} and case.look["color"] != BLACK:
        levels = [(a.level, b.level) for a, b in pairs if None not in (a.level, b.level)]
        assert all(near(case, *each) for each in levels)
    if named <= LEVEL_KEYS | {"dimmer"}:
        assert all(alike_in_hue(case, *pair) for pair in pairs)
        # Unseen: the phase of a dim pattern, or of one beneath a fade.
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
    if look.get("on") is False or look.get("brightness") == 0:
        assert not any(glimpse.peak for glimpse in arrived)
        return
    # Rule: the dimmer scales the brightness, and its own fade may still be under way.
    if "brightness" in look and look.get("color") != BLACK and not dimmer_is_moving(case):
        level = look["brightness"] * final_dimmer(case)
        for glimpse in filter(lambda glimpse: glimpse.level is not None, arrived):
            assert at_most(case, glimpse.level, level)
            # Rule: a pattern plays on top of the light's own brightness and colour.
            assert patterned(case.state) or near(case, glimpse.level, level)
        _is_not_early(case, level)
    if look.get("color", BLACK) != BLACK and not patterned(case.state):
        rgb = linear(look["color"])
        assert all(same_hue(case, glimpse, [c / max(rgb) for c in rgb]) for glimpse in arrived)


def _is_not_early(case, target):
    index, origin = WINDOWS // 3, case.before.level
    if steady(case) and fade_ms(case) >= SLOW_MS and not hurried(case):
        progress = (DELAY_MS + (index + 0.5) * WINDOW_MS) / fade_ms(case)
        if None not in (origin, level := case.after[index].level):
            assert near(case, level, origin + (target - origin) * progress, 5)


def a_step_goes_from_what_shows(case):
    step, shown = case.look.get("brightness_step"), case.before.level
    if not step or case.look.keys() - {"brightness_step", "fade_ms"} or hurried(case):
        return
    if step < 0 and not any(glimpse.peak for glimpse in (case.before, *case.twin)):
        assert patterned(case.was) or not any(glimpse.peak for glimpse in case.after)
    if patterned(case.was) or shown is None:
        return  # Rule: a step changes the brightness before a pattern scales it.
    for glimpse, twin in zip(case.after, case.twin, strict=True):
        level, origin = glimpse.level, shown
        # Rule: a dimmer scales the result, and its fade goes on as it would without the step.
        if dimmer_is_moving(case) and twin.level is not None:
            origin = max(shown, twin.level) if step < 0 else min(shown, twin.level)
        if level is not None:
            assert at_most(case, *((level, origin) if step < 0 else (origin, level)), BLUR + 2)
    earlier = {key for look, _ in case.history for key in look}
    # Rule: steps in a row add up, a dimmer scales them, and down leaves a fade-out to go on.
    counts_from_shown = "brightness_step" not in earlier and not dimmer_is_moving(case)
    if counts_from_shown and (was_lit(case) or step > 0):
        share = final_dimmer(case)
        level = max(0, min(100 * share, shown + step * share))
        for glimpse in filter(lambda g: g.level is not None, after(case, fade_ms(case))):
            assert near(case, glimpse.level, level, BLUR + 2)


def asking_for_light_gives_light(case):
    look = case.look
    asks = (
        look.get("on")
        or look.get("brightness")
        or look.get("brightness_step", 0) > 0
        or look.get("color")
        or look.get("pattern", "none") != "none"
        or (covers(case) and "brightness_step" not in look)
        or (case.route == "toggle" and not was_lit(case))
    )
    refuses = look.get("on") is False or look.get("brightness") == 0 or look.get("color") == BLACK
    watchable = fade_ms(case) <= SLOW_MS and case.state.period_ms <= SLOW_MS
    # Unseen: a slow fade or pattern. Rule: a count runs out on time, and may end dark.
    if asks and not refuses and watchable and not case.state.repeat:
        seen = case.after if patterned(case.state) else case.after[-3:]
        assert any(glimpse.peak for glimpse in seen)


def a_fade_stays_between_its_ends(case):
    first, last = case.before, case.after[-1]
    # Rule: where fades from several requests overlap, the light may pass both ends.
    whole = covers(case) or {"brightness", "color"} <= case.look.keys()
    whole |= case.look.get("on") is False
    if not steady(case) or not resting(last) or not (whole or resting(first)) or hurried(case):
        return
    if dimmer_is_moving(case) and not first.peak:
        return  # The same rule, for a dimmer whose fade went on while the light was dark.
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
    # Rule: it never starts above the light's own brightness, and what else the look names, or
    # a claim takes from a base that is fading, arrives at once.
    if fades_in and new and (case.before.level or 0) <= state.level and "dimmer" not in look:
        unlit = not (case.before.peak or case.twin[0].peak)
        takes_over = covers(case) and (patterned(case.was) or not resting(case.before))
        if unlit or ("color" not in look and not takes_over):
            starts_from_what_showed(case)
    if look["pattern"] == "blink" and look.get("period_ms") == 400 and not fade_ms(case):
        _counts_as_told(case)


def _counts_as_told(case):
    lit = [bool(glimpse.peak) for glimpse in after(case, 840)]
    # Rule: a claim ends with its count, and then shows the base, as "back" does.
    if case.look.get("repeat") == 2 and (case.route != "claim" or "then" in case.look):
        ending = case.look.get("then", "steady")
        assert ending == "back" or set(lit) == {ending == "steady"}
    elif not case.look.get("repeat"):
        assert set(lit) == {True, False}


def what_is_reported_is_true(case):
    if hurried(case) or 0 < fade_ms(case) < SLOW_MS:
        return
    for earlier, glimpse in pairwise(case.after):
        # Rule: law 7 reports the real level apart, where the chip falls short.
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
