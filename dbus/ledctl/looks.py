"""Checks a look or a claim without asking the service, with the service's own checks."""

from collections.abc import Collection, Mapping
from typing import Any

from ledd_common import values
from ledd_common.looks import CHECKS, OPTION_CHECKS, check_look
from ledd_common.refusals import check_all_used

_CLAIM_KEYS = (*CHECKS, *(key for key in OPTION_CHECKS if key not in ("detach", "channel")))


def check(given: Mapping[str, Any], keys: Collection[str] = CHECKS) -> dict[str, Any]:
    """Refuse what the service would refuse whatever its config, and any key not in `keys`.

    Return the values in their usual form, so that a time such as "1s" becomes a number.
    """
    given = {key: value for key, value in given.items() if value is not None}
    values.only_keys("key", given, keys)
    checked = check_look({key: value for key, value in given.items() if key in CHECKS})
    if "pattern" in checked:
        values.name("pattern", checked["pattern"])
    for key in given.keys() - CHECKS:
        # Any other key, such as a target, holds a name.
        checked[key] = OPTION_CHECKS.get(key, values.name)(key, given[key])
    return checked


def check_claim(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check a look together with the options of its claim."""
    options = check(given, _CLAIM_KEYS)
    if not (options.get("scene") or options.get("looks")):  # Those may bring a pattern.
        check_all_used(options, [options])
    return options
