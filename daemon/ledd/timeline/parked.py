"""What is left of a timeline when no process will be there to play it."""

from ledd.basics.times import NEVER
from ledd.timeline.timeline import Timeline
from ledd_common.colour.shade import luminance


def lasting(timeline: Timeline) -> Timeline:
    """Return it with its fades over. Only a pattern that hardware might go on playing is kept."""
    pattern = timeline.pattern
    if not pattern or not timeline.target.level:
        return timeline.at_rest()
    if pattern.end_ns != NEVER or pattern.cycle.still or timeline.row.spread_at(NEVER):
        return at_peak(timeline)
    return timeline.at_rest()._replace(pattern=pattern._replace(first_origin=None, cross_fade=None))


def at_peak(timeline: Timeline) -> Timeline:
    """Return it at rest on the brightest step of its pattern, or the first of several."""
    if not timeline.pattern:
        return timeline.at_rest()
    steps = [each.target.applied_to(timeline.target) for each in timeline.pattern.cycle.segments]
    peak = max(steps, key=lambda shade: luminance(shade.level) * max(shade.rgb))
    return timeline.at_rest()._replace(target=peak)


def frozen(timeline: Timeline, time_ns: int) -> Timeline:
    """Return it at rest on the shade that it has at one time."""
    shade, _, _ = timeline.at(time_ns)
    return timeline.at_rest()._replace(target=shade)
