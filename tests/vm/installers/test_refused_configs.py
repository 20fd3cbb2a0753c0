"""Upgrades from 0.3.0, with files that it takes and this release refuses."""

import shutil

import installed
import pytest
from guest import CLONE, CONFIG, STATE, claims, output, run, unit, until
from installed import DEBS, flowing

SERVICES = ("ledd", "ledd-rules", "ledd-mqtt")
GREEN = [0, 0, 20, 0, 0, 0]
# Each file, with its text and the part of that to remove.
FILES = {
    "ledd.d/old.toml": ("scenes_end_patterns = false\n", "scenes_end_patterns = false"),
    "rules.toml": (
        '[rule.low]\nwhen = { battery_below = 0.15, exists = "/none" }\n'
        'lights.status = { color = "red" }\n',
        "0.",
    ),
    "mqtt.toml": (
        'broker = "mqtt://127.0.0.1"\nusername = "me"\npassword_file = "password.utf16"\n',
        'password_file = "password.utf16"',
    ),
}


def pids():
    return {unit("MainPID", service) for service in SERVICES}


def use_the_old_release():
    """Store a state and a scene, hold a named claim, and run all the services on FILES."""
    installed.light_red()
    CONFIG.with_name("ledd.d").mkdir(exist_ok=True)
    CONFIG.with_name("password.utf16").write_text("secret", "utf-16")
    for name, (text, _) in FILES.items():
        (CONFIG.parent / name).write_text(text)
    run("ledctl claim status --name alarm --color lime --brightness 100")
    run("systemctl reload ledd && systemctl start ledd-rules ledd-mqtt")
    assert "0" not in pids()
    return pids()


def assert_held_back(done, old_pids):
    for name in FILES:
        assert f"/etc/ledd/{name}" in done.stderr
    assert (pids(), flowing()) == (old_pids, GREEN)


def mend():
    for name, (text, mistake) in FILES.items():
        (CONFIG.parent / name).write_text(text.replace(mistake, ""))


def assert_upgraded(old_pids):
    assert pids().isdisjoint({"0", *old_pids})
    assert claims() == ["alarm"]
    until(lambda: flowing() == GREEN)
    run("ledctl release alarm")
    installed.assert_carried_over()


@pytest.fixture(autouse=True)
def leave_nothing():
    yield
    run("ledd-setup uninstall || dpkg --purge ledd-mqtt ledd python3-ledctl")
    for folder in (CONFIG.parent, STATE, STATE.with_name("ledd-mqtt")):
        shutil.rmtree(folder, ignore_errors=True)


def test_the_packages_name_the_mistakes_and_restart_nothing_until_they_are_mended():
    installed.install(folder=installed.release("0.3.0"))
    old_pids = use_the_old_release()

    debs = " ".join(f"{DEBS}/{name}_*.deb" for name in installed.PACKAGES)
    done = run(f"dpkg --install {debs} </dev/null")

    assert_held_back(done, old_pids)
    assert '"sudo dpkg-reconfigure ledd"' in done.stderr
    assert output("dpkg --audit") == ""

    mend()
    run("dpkg-reconfigure --frontend noninteractive ledd")
    assert_upgraded(old_pids)


def test_the_script_names_the_mistakes_and_changes_nothing_until_they_are_mended():
    installed.set_up_program(installed.release("0.3.0") / "program.tar")
    old_pids = use_the_old_release()
    list_files = "find /opt/ledd* /usr/local/lib/systemd -type f ! -name '*.pyc' -printf '%p %i\n'"
    files = output(list_files)

    done = run(f"{CLONE}/scripts/install", check=False)

    assert (done.returncode, output(list_files)) == (1, files)
    assert_held_back(done, old_pids)

    mend()
    run(f"{CLONE}/scripts/install")
    assert_upgraded(old_pids)
