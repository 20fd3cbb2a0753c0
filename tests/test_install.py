"""ledd-setup and scripts/install, always into a scratch root. tests/vm/ covers a live system."""

import os
import re
import shutil
import subprocess
import time
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from ledd.commands.install import SetupError, cli, config_check, layout, manuals, program
from support.live import BIN

REPO = Path(__file__).parents[1]
UNIT = "usr/local/lib/systemd/system/ledd.service"
ENABLED = "etc/systemd/system/multi-user.target.wants/ledd.service"
CONFIG = "etc/ledd/ledd.toml"
POLICY = "etc/dbus-1/system.d/org.ledd1.conf"
MANIFEST = "usr/local/share/ledd/installed-files"


@pytest.fixture(autouse=True)
def keep_the_umask():
    umask = os.umask(0o022)
    yield
    os.umask(umask)


@pytest.fixture
def root(tmp_path):
    return tmp_path / "root"


@pytest.fixture
def setup(root, monkeypatch):
    """Run ledd-setup on the scratch root, where it may start only what works on files."""

    real_run = subprocess.run

    def offline_only(command, **options):
        assert command[0] == "lowdown" or command[:2] == ("systemctl", f"--root={root}")
        return real_run(command, **options)

    def run(verb, *options):
        bindir = ["--bindir", "/opt/ledd/bin"] if verb == "install" else []
        with monkeypatch.context() as patch:
            patch.setattr(subprocess, "run", offline_only)
            return cli.main([verb, "--root", str(root), *bindir, *options])

    return run


def files(root):
    found = (path for path in root.rglob("*") if path.is_symlink() or path.is_file())
    return {str(path.relative_to(root)) for path in found}


def test_install_puts_each_file_where_its_reader_looks(setup, root):
    assert setup("install") == 0
    local = {
        "lib/systemd/system/ledd-failed@.service",
        "lib/systemd/system/ledd-clear@.service",
        "lib/systemd/system/ledd-ddp.service",
        "lib/systemd/system/ledd-mqtt.service",
        "lib/systemd/system/ledd-rules.service",
        "lib/systemd/system/ledd-access.service",
        "lib/systemd/system/ledd-access.socket",
        "lib/sysusers.d/ledd.conf",
        "lib/udev/rules.d/60-ledd.rules",
        "lib/modules-load.d/ledd.conf",
        "share/dbus-1/system-services/org.ledd1.service",
        "share/man/man1/ledctl.1",
        "share/man/man1/leddctl.1",
        "share/man/man5/ledd.toml.5",
        "share/man/man8/ledd.8",
        "share/man/man8/ledd-ddp.8",
        "share/man/man8/ledd-mqtt.8",
        "share/man/man8/ledd-rules.8",
        "share/man/man5/ledd-rules.toml.5",
        "share/ledd/examples/rules/handheld.toml",
        "share/bash-completion/completions/ledctl",
        "share/bash-completion/completions/leddctl",
        "share/zsh/site-functions/_ledctl",
        "share/fish/vendor_completions.d/ledctl.fish",
        "share/fish/vendor_completions.d/leddctl.fish",
        *(f"share/ledd/examples/{path.name}" for path in REPO.glob("config/*.toml")),
    }
    assert files(root / "usr/local") >= local
    assert files(root) >= {UNIT, CONFIG, "etc/dbus-1/system.d/org.ledd1.conf"}
    assert (root / ENABLED).readlink() == Path("/", UNIT)
    for name in ("ledd", "ledctl", "leddctl", "ledd-mqtt", "ledd-rules", "ledd-setup"):
        assert (root / "usr/local/bin" / name).readlink() == Path("/opt/ledd/bin", name)
    assert "\nExecStart=/opt/ledd/bin/ledd\n" in (root / UNIT).read_text()
    assert not [unit for unit in (root / UNIT).parent.iterdir() if "@BINDIR@" in unit.read_text()]


def test_rules_are_enabled_when_they_are_new_and_an_upgrade_respects_disable(setup, root):
    link = (root / ENABLED).with_name("ledd-rules.service")
    unit = Path("/", UNIT).with_name(link.name)
    setup("install")
    assert link.readlink() == unit
    link.unlink()
    setup("install")
    assert not link.is_symlink()
    (root / unit.relative_to("/")).unlink()  # as in a release from before the rules
    setup("install")
    assert link.readlink() == unit


def test_masked_rules_do_not_fail_an_install(setup, root):
    mask = root / "etc/systemd/system/ledd-rules.service"
    mask.parent.mkdir(parents=True)
    mask.symlink_to("/dev/null")
    assert setup("install") == 0
    assert [link.name for link in (root / ENABLED).parent.iterdir()] == ["ledd.service"]
    assert setup("uninstall") == 0
    assert files(root) == {CONFIG, str(mask.relative_to(root))}


def test_the_links_of_a_removed_package_lead_to_the_new_units(setup, root):
    (root / ENABLED).parent.mkdir(parents=True)
    links = [(root / ENABLED).with_name(name) for name in ("ledd.service", "ledd-mqtt.service")]
    for link in links:
        link.symlink_to(f"/usr/lib/systemd/system/{link.name}")
    setup("install")
    assert {link.readlink().parent for link in links} == {Path("/", UNIT).parent}


def test_an_edited_bus_policy_stays_in_force_until_there_is_a_new_one(
    setup, root, monkeypatch, capsys
):
    setup("install")
    (root / POLICY).write_text("mine")
    for _ in range(2):
        setup("install")
        assert (root / POLICY).read_text() == "mine"

    shipped = layout.files
    new_policy = {Path("/", POLICY): "new"}
    monkeypatch.setattr(layout, "files", lambda *where: shipped(*where) | new_policy)
    setup("install")
    assert (root / POLICY).read_text() == "new"
    assert (root / f"{POLICY}.edited-1").read_text() == "mine"
    assert "org.ledd1.conf.edited-1" in capsys.readouterr().out


@pytest.mark.parametrize("verb", ["install", "uninstall"])
@pytest.mark.parametrize("with_digests", [True, False])
def test_each_edited_file_is_kept_and_no_other(setup, root, verb, with_digests):
    setup("install")
    if not with_digests:  # as the releases up to 0.3.0 wrote the list
        (root / MANIFEST).write_text(re.sub(r"\t.*", "", (root / MANIFEST).read_text()))
        time.sleep(0.02)  # the times of files are as coarse as the kernel's tick
    edited = [UNIT, "usr/local/share/ledd/examples/gpio.toml", "usr/local/bin/ledctl"]
    if verb == "uninstall" or not with_digests:
        edited.append(POLICY)
    for name in edited:
        (root / name).unlink()
        (root / name).write_text("mine")
        (root / f"{name}.edited-1").write_text("older")

    assert setup(verb) == 0

    kept = {name: (root / name).read_text() for name in files(root) if ".edited-" in name}
    assert kept == {
        f"{name}.edited-{number}": text
        for name in edited
        for number, text in ((1, "older"), (2, "mine"))
    }
    assert (root / UNIT).exists() == (verb == "install")


def test_polkit_finds_the_action_and_the_package_can_take_over(setup, root):
    setup("install")
    (local,) = (root / "usr/share/polkit-1/actions").glob("*.policy")
    assert ElementTree.parse(local).find("action").get("id") == "org.ledd1.change-lights"
    setup("install", "--prefix", "/usr")
    setup("uninstall")
    assert [path.name for path in local.parent.iterdir()] == ["org.ledd1.policy"]


def test_the_launcher_comes_on_request_is_valid_and_outlasts_an_upgrade(setup, root):
    setup("install")
    without = files(root)
    setup("install", "--desktop")
    setup("install")
    launcher, icon, metainfo = sorted(root / name for name in files(root) - without)
    assert f"Icon={icon.stem}\n" in launcher.read_text()
    assert subprocess.check_output(["desktop-file-validate", launcher]) == b""
    command = ["appstreamcli", "validate", "--no-net", metainfo]
    report = subprocess.run(command, capture_output=True, text=True).stdout
    assert "Validation" in report
    # AppStream 1.0 warns of a missing homepage, and the project has none to name.
    assert set(re.findall(r"^[EW]: \S+ (\S+)", report, re.MULTILINE)) <= {"url-homepage-missing"}


@pytest.mark.parametrize(
    ("unit", "file", "text"),
    [
        ("ledd.service", "ledd.d/old.toml", "scenes_end_patterns = false"),
        ("ledd-rules.service", "rules.d/old.toml", "[rule.low]\nwhen = { battery_below = 0.15 }"),
        ("ledd-mqtt.service", "mqtt.toml", 'broker = "mqtt://127.0.0.1"\npassword = "x"'),
    ],
)
def test_a_refused_file_is_named_and_holds_back_only_a_running_service(
    root, monkeypatch, capsys, unit, file, text
):
    path = root / "etc/ledd" / file
    path.parent.mkdir(parents=True)
    path.write_text(text)
    monkeypatch.setattr(config_check, "CONFIG", root / CONFIG)
    for running, allowed in (({unit}, False), (set(), True)):
        monkeypatch.setattr(cli.system, "running_services", running.copy)
        assert config_check.can_replace(Path(BIN)) == allowed
        assert f"{path}: " in capsys.readouterr().err


def test_the_check_before_an_upgrade_fails_until_the_rules_are_mended(root, monkeypatch, capsys):
    monkeypatch.setattr(config_check, "CONFIG", root / CONFIG)
    monkeypatch.setattr(cli.os, "geteuid", lambda: 0)
    monkeypatch.setattr(cli.program, "find_bindir", lambda _: Path(BIN))
    monkeypatch.setattr(cli.system, "running_services", lambda: {"ledd-rules.service"})
    rules = root / "etc/ledd/rules.toml"
    rules.parent.mkdir(parents=True)
    for level, status in ((0.15, 1), (15, 0)):
        rules.write_text(f"[rule.low]\nwhen.battery_below = {level}\nlights.absent.color = 'red'")
        assert cli.main(["check"]) == status
        assert ("the old release goes on running" in capsys.readouterr().err) == bool(status)


def test_a_packager_gets_only_the_config_outside_usr(setup, root):
    assert setup("install", "--prefix", "/usr", "--bindir", "/usr/bin", "--no-enable") == 0
    assert {name for name in files(root) if not name.startswith("usr/")} == {CONFIG}
    assert (root / "usr/share/dbus-1/system.d/org.ledd1.conf").exists()
    assert not (root / "usr/bin").exists()


def test_a_packages_unit_is_not_hidden_by_another(setup, root, capsys):
    setup("install", "--prefix", "/usr")
    before = files(root)
    assert setup("install") == 1
    assert "apt remove ledd" in capsys.readouterr().err
    assert files(root) == before


def test_a_strict_umask_does_not_hide_the_files(setup, root):
    os.umask(0o077)
    setup("install")
    assert {path.lstat().st_mode & 0o777 for path in root.rglob("*")} == {0o644, 0o755, 0o777}


def test_an_upgrade_keeps_the_admins_choices_and_drops_stale_files(setup, root, monkeypatch):
    pages = manuals.pages()
    with monkeypatch.context() as patch:
        patch.setattr(manuals, "pages", lambda: {**pages, "ledold.1": ".TH"})
        setup("install")
    stale = root / "usr/local/share/man/man1/ledold.1"
    assert stale.exists()
    (root / CONFIG).write_text("# mine\n")
    (root / ENABLED).unlink()

    assert setup("install", "--bindir", "/opt/new/bin") == 0

    assert not stale.exists()
    assert (root / CONFIG).read_text() == "# mine\n"
    assert ENABLED not in files(root)
    assert "ExecStart=/opt/new/bin/ledd" in (root / UNIT).read_text()


def test_uninstall_keeps_config_state_and_what_is_not_ours(setup, root):
    setup("install")
    others = {"var/lib/ledd/state.json", "usr/local/bin/other", "opt/ledd/bin/made-by-hand"}
    for name in others:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    assert setup("uninstall") == 0
    assert files(root) == {CONFIG, *others}
    assert not (root / "usr/local/share/ledd").exists()


def test_uninstall_says_when_there_is_nothing_to_remove(setup, capsys):
    assert setup("uninstall") == 1
    assert "not installed" in capsys.readouterr().err


def test_another_programs_file_stops_the_install_before_it_writes(setup, root, capsys):
    (root / "usr/local/bin").mkdir(parents=True)
    (root / "usr/local/bin/ledctl").write_text("ledmon's")
    assert setup("install") == 1
    assert "bin/ledctl was not put there by ledd" in capsys.readouterr().err
    assert files(root) == {"usr/local/bin/ledctl"}


def test_a_link_out_of_the_root_is_not_followed(setup, root, tmp_path, capsys):
    outside = tmp_path / "outside"
    outside.mkdir()
    root.mkdir()
    (root / "etc").symlink_to(outside)
    assert setup("install") == 1
    assert "leads out of" in capsys.readouterr().err
    assert files(tmp_path) == {"root/etc"}


@pytest.mark.parametrize(
    ("bindir", "reason"),
    [("/home/pi/venv/bin", "hides /home"), ("bin", "absolute"), ("/opt/my venv", "letters")],
)
def test_a_program_that_the_unit_could_not_run_is_refused(setup, root, capsys, bindir, reason):
    assert setup("install", "--bindir", bindir) == 1
    assert reason in capsys.readouterr().err
    assert not root.exists()


def test_a_program_in_a_private_folder_is_refused(tmp_path):
    (tmp_path / "ledd").touch()
    with pytest.raises(SetupError, match=r"hides|may not read"):
        program.check_reachable(Path(tmp_path))


def test_a_program_outside_the_root_needs_bindir(root, capsys):
    assert cli.main(["install", "--root", str(root)]) == 1
    assert "--bindir" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["ledd.service", "ledd-access.service"])
def test_the_unit_scores_one_and_a_half_or_less(setup, root, name):
    setup("install")
    command = ["systemd-analyze", "security", "--offline=yes", (root / UNIT).with_name(name)]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert float(re.search(rf"level for {name}: ([\d.]+)", report)[1]) <= 1.5


def test_the_policy_opens_only_methods_that_the_api_has():
    rules = ElementTree.parse(REPO / "dbus/org.ledd1.conf").iterfind(
        "policy/allow[@send_interface='org.ledd1.Manager']"
    )
    methods = ElementTree.parse(REPO / "dbus/org.ledd1.xml").iterfind(
        ".//interface[@name='org.ledd1.Manager']/method"
    )
    assert {rule.get("send_member") for rule in rules} < {method.get("name") for method in methods}


@pytest.mark.parametrize("arguments", [["--root"], ["--root="], ["--root", "x", "--frobnicate"]])
def test_the_script_refuses_wrong_usage(arguments, tmp_path):
    command = [REPO / "scripts/install", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)


def test_the_script_builds_a_root_that_needs_no_checkout(root, tmp_path):
    """This one downloads the dependencies, as an install does."""
    clone = tmp_path / "clone"
    shutil.copytree(REPO, clone, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    others = {f"opt/{name}/mine" for name in ("ledd.old", "ledd.new", "ledd.build-others")}
    earlier = {"opt/ledd/made-by-install", "opt/ledd/pyvenv.cfg", "opt/ledd/mine"}
    for name in (*others, *earlier, "opt/ledd.build-killed/made-by-install"):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    os.utime(root / "opt/ledd/pyvenv.cfg", (0, 0))
    subprocess.run([clone / "scripts/install", "--root", root], check=True)
    shutil.rmtree(clone)

    bindir = root / "opt/ledd/bin"
    assert (bindir / "ledd").read_text().startswith("#!/opt/ledd/bin/python\n")
    for path in [*bindir.iterdir(), root / UNIT, root / "opt/ledd/pyvenv.cfg"]:
        assert path.is_symlink() or str(tmp_path) not in path.read_text()

    def run(command, *arguments):
        subprocess.run([bindir / "python", "-I", bindir / command, *arguments], check=True)

    run("ledd", "--check", "--config", root / CONFIG)
    (root / UNIT).unlink()
    run("ledd-setup", "install", "--root", root)
    assert (root / UNIT).exists()
    run("ledd-setup", "uninstall", "--root", root)
    kept = {name.replace("ledd", "ledd.edited-1") for name in earlier}
    assert files(root) == {CONFIG, *others, *kept}


def test_uninstall_keeps_a_program_that_was_edited(setup, root):
    setup("install")
    (root / "opt/ledd").mkdir(parents=True)
    for age_s, name in enumerate(("mine.py", "pyvenv.cfg", "made-by-install")):
        (root / "opt/ledd" / name).touch()
        os.utime(root / "opt/ledd" / name, (100 - age_s, 100 - age_s))
    assert setup("uninstall") == 0
    assert "opt/ledd.edited-1/mine.py" in files(root)
    assert not (root / "opt/ledd").exists()


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14", "3.15"])
def test_the_lock_pins_each_requirement_and_names_no_index(python):
    """If this fails, run scripts/lock."""
    versions = {"python_version": python, "python_full_version": f"{python}.0"}

    def that_apply(lines):
        parsed = (Requirement(line) for line in lines if not line.startswith("#"))
        return [each for each in parsed if not each.marker or each.marker.evaluate(versions)]

    lock = (REPO / "constraints.txt").read_text()
    assert "://" not in lock
    pins = {
        pin.name: str(pin.specifier).removeprefix("==") for pin in that_apply(lock.splitlines())
    }
    for path in ("pyproject.toml", "dbus/pyproject.toml"):
        settings = tomllib.loads((REPO / path).read_text())
        extras = settings["project"].get("optional-dependencies", {}).values()
        for lines in (
            settings["build-system"]["requires"],
            settings["project"]["dependencies"],
            *extras,
        ):
            for wanted in that_apply(lines):
                assert pins[canonicalize_name(wanted.name)] in wanted.specifier
