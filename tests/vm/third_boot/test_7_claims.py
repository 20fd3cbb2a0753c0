"""Named claims, and the units that show a failure with one."""

import shlex
from pathlib import Path

import pytest
from guest import STATE, claims, crash, output, run, unit, until

pytestmark = pytest.mark.usefixtures("service")

UNITS = Path("/run/systemd/system")
BROKEN = Path("/run/broken")


def blinks(trace):
    """Whether the light "status" goes on and off."""
    trace.clear()
    return until(lambda: {b"\x03\x04", b"\x03\x00"} <= set(trace.frames(0x66)))


def files_on_flash():
    return {path: (path.stat().st_ino, path.stat().st_ctime_ns) for path in STATE.glob("**/*")}


def test_a_named_claim_outlasts_a_restart_and_a_crash_with_no_write_to_flash(trace, override):
    override("Restart=no")
    run("systemctl restart ledd")
    before = files_on_flash()
    run("ledctl claim status --name alarm --brightness 100 --pattern blink", user="owner")
    assert output("stat --file-system --format %T /run/ledd") == "tmpfs"

    run("systemctl restart ledd")
    assert claims() == ["alarm"]
    crash()
    run("systemctl start ledd")
    assert claims() == ["alarm"]
    assert blinks(trace)

    run("ledctl release alarm && systemctl restart ledd")
    assert claims() == []
    assert before
    assert files_on_flash() == before


@pytest.fixture
def job(request):
    """A unit that fails while /run/broken exists, with the two lines that the template asks for."""
    name = getattr(request, "param", "backup.service")
    template = output("systemctl cat ledd-failed@.service")
    lines = "".join(line[4:] + "\n" for line in template.splitlines() if line.startswith("#   "))
    (UNITS / name).write_text(f"{lines}[Service]\nType=oneshot\nExecStart=test ! -e {BROKEN}\n")
    run("systemctl daemon-reload")
    yield name
    (UNITS / name).unlink()
    BROKEN.unlink(missing_ok=True)
    run("systemctl stop 'ledd-clear@*'; systemctl reset-failed; systemctl daemon-reload")
    for claim in claims():
        run(f"ledctl release {shlex.quote(claim)}")


def start(job, *outcomes):
    """Run the job once for each outcome with no pause, then let the templates finish."""
    name = shlex.quote(job)
    steps = {
        "fails": f"touch {BROKEN} && ! systemctl start {name}",
        "works": f"rm -f {BROKEN} && systemctl start {name}",
    }
    run(" && ".join(steps[outcome] for outcome in outcomes))
    until(lambda: not output("systemctl list-jobs --no-legend 'ledd-*'"))
    assert not output("systemctl list-units --failed --no-legend 'ledd-*'")


# systemd allows a name of 255 characters, and that of the template's instance must fit too.
LONGEST = "x" * (255 - len("ledd-failed@.service.service")) + ".service"


@pytest.mark.parametrize("job", [LONGEST], ids=["longest"], indirect=True)
def test_a_unit_with_a_long_name_gets_a_claim_with_a_shorter_one(job):
    start(job, "fails")
    (claim,) = claims()
    assert claim.startswith(job[:50])
    start(job, "works")
    assert claims() == []


@pytest.mark.parametrize("job", ["backup.service", r"sync@my\x2ddisk:1.service"], indirect=True)
def test_a_failed_unit_blinks_until_it_runs_again(job, trace):
    start(job, "fails")
    assert claims() == [job]
    assert blinks(trace)
    start(job, "fails")
    assert claims() == [job]
    start(job, "works")
    assert claims() == []


def test_the_later_of_a_failure_and_a_start_wins(job):
    start(job, "works", "fails", "works")
    assert claims() == []
    start(job, "fails", "works", "fails")
    assert claims() == [job]


def test_a_failure_starts_a_stopped_ledd_and_a_person_can_end_the_blinking(job):
    run("systemctl stop ledd")
    start(job, "fails")
    assert unit("SubState") == "running"
    assert claims() == [job]
    run(f"ledctl release {job}", user="owner")
    assert claims() == []
    start(job, "fails")
    assert claims() == [job]
