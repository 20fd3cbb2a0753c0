"""The quick reading of a plain "set" gives just what argparse would."""

from hypothesis import example, given
from hypothesis import strategies as st

from ledctl.commands import cli, parsing

WORDS = ["a", " b", "", "--color", "--brightness", "--fade", "--dimmer", "--wait", "--session"]
WORDS += ["--", "-h", "red", "5", "+5", "-5", "up", "1s", "--color=red", "--repeat"]
PAIRS = st.lists(st.tuples(st.sampled_from(WORDS[3:7]), st.sampled_from(WORDS)), max_size=2)


def meaning(parse, words):
    try:
        args = parse(words)
    except SystemExit as exit:
        return exit.code
    return args.run, args.targets, args.session, args.json, args.wait, args.look()


@given(st.booleans(), st.lists(st.sampled_from(WORDS), max_size=2), PAIRS)
@example(False, [], [("--color", "red"), ("", "b")])
def test_both_ways_agree(session, first, pairs):
    words = ["--session"] * session + ["set", "a", *first, *sum(pairs, ())]
    assert meaning(cli.parse, words) == meaning(parsing.parse, words)
