"""make install, and what it installs. Nothing here touches the machine outside a test's folder."""
import json
import os
import re
import subprocess

import pytest
from harness import BUILD, TIMEOUT_S, ROOT

PROGRAMS = ["bcg", "bcgd", "bcgsim", "bcg-demo"]


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, timeout=4 * TIMEOUT_S, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def make(folder, *words):
    """Installs the programs as they are built, and keeps generated files from other tests'."""
    build = folder / "build"
    if not build.exists():
        build.mkdir()
        for name in PROGRAMS[:3]:
            (build / name).symlink_to(BUILD / name)
    as_built = [f"--old-file={build / name}" for name in PROGRAMS[:3]]
    run("make", "-C", ROOT, f"BUILD={build}", *as_built, *words, env={"PATH": os.environ["PATH"]})


@pytest.fixture(scope="module")
def prefix(module_bcg):
    folder = module_bcg.folder / "prefix"
    make(module_bcg.folder, "install", f"PREFIX={folder}")
    return folder


def options_of(*command):
    return re.findall(r"^ +(?:-., )?(--\S+)", run(*command, "--help").stdout, re.M)


def test_staged_install_follows_the_prefix_and_uninstall_keeps_the_data(bcg):
    stage = bcg.folder / "a stage"
    kept = {stage / "etc/bcgd/station.json": "settings", stage / "var/lib/bcgd/bcg.db": "sessions"}
    for path, text in kept.items():
        path.parent.mkdir(parents=True)
        path.write_text(text)
    make(bcg.folder, "install", f"DESTDIR={stage}", "PREFIX=/opt/lab")
    unit = (stage / "opt/lab/lib/systemd/system/bcgd.service").read_text()
    assert "ExecStart=/opt/lab/bin/bcgd\n" in unit and "ExecReload=/opt/lab/bin/bcg reload" in unit
    station = "opt/lab/share/bcgd/station.json"
    assert f" /{station}\n" in (stage / "opt/lab/lib/tmpfiles.d/bcgd.conf").read_text()
    assert json.loads((stage / station).read_text()) == {"devices": []}
    make(bcg.folder, "uninstall", f"DESTDIR={stage}", "PREFIX=/opt/lab")
    assert {path: path.read_text() for path in stage.rglob("*") if path.is_file()} == kept


def test_installed_demo_runs_outside_the_checkout(prefix, bcg):
    output = run("bcg-demo", "--seconds", "1", cwd="/",
                 env={"PATH": f"{prefix}/bin:/usr/bin:/bin", "HOME": str(bcg.folder)}).stdout
    assert f"{prefix}/bin/bcg sessions" in output and str(ROOT) not in output
    bcg.db = bcg.folder / ".cache/bcg-demo/demo.db"
    assert bcg.query("select state from sessions") == [("complete",)]


def test_unit_is_valid_and_scores_at_most_two(prefix):
    unit = prefix / "lib/systemd/system/bcgd.service"
    assert "bcgd.service" not in run("systemd-analyze", "verify", "--man=no", unit).stderr
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_manuals_are_clean_and_have_every_command_and_option(prefix):
    pages = {}
    for path in prefix.glob("share/man/man?/*"):
        done = run("groff", "-man", "-ww", "-Tascii", "-P-cbou", path)
        assert done.stderr == "" and not re.search("@[A-Z]+@", done.stdout)
        pages[path.stem] = done.stdout
    assert set(pages) == {*PROGRAMS, "bcgd-station"}
    for name in PROGRAMS[1:]:
        options = options_of(prefix / "bin" / name)
        assert options and [option for option in options if option not in pages[name]] == []
    shared = pages["bcg"].split("\nCOMMANDS\n")[0]
    for source in ROOT.glob("src/cli/cmd_*.c"):
        command = source.stem.removeprefix("cmd_")
        section = re.search(rf"^   bcg {command} .*?(?=^ {{0,3}}\S)", pages["bcg"], re.M | re.S)[0]
        for option in options_of(prefix / "bin/bcg", command):
            assert option in shared + section


def test_completion_follows_the_help(prefix):
    script = """source "$0"; compopt() { echo "<$2>"; }
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        _bcg "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[*]}" """
    for line, offers in {
        "bcg sta": "start status", "bcg --db x.db sess": "sessions", "bcg help sq": "sql",
        "bcg --db = x.db start --su": "--subject", "bcg --v": "--version",
        "bcg start --subject ": "", "bcg start --capture ": "<default>",
        "bcg --db ": "<default>", "bcg sql --db =": "<default>", "bcg replay ": "<default>",
        "bcg delete -y l": "last", "bcg nonsense --": "", "bcgd --back": "--backlog",
        "bcgsim --dir ": "<dirnames>", "bcg-demo --sec": "--seconds",
    }.items():
        words = line.split(" ")
        done = run("bash", "-c", script, prefix / "share/bash-completion/completions" / words[0],
                   *words, env={"PATH": f"{prefix}/bin:/usr/bin:/bin"})
        assert (done.stdout.strip(), done.stderr) == (offers, ""), line


def test_debian_files_agree_with_the_makefile():
    facts = run("make", "-s", "-C", ROOT, "--eval=facts: ; @echo $(VERSION) $(BUILD_PACKAGES)",
                "facts", env={"PATH": os.environ["PATH"]}).stdout
    version, *packages = facts.split()
    assert (ROOT / "debian/changelog").read_text().startswith(f"bcgd ({version}) ")
    field = re.search(r"Build-Depends:\n((?: .*\n)+)", (ROOT / "debian/control").read_text())[1]
    listed = {line.split()[0].rstrip(",") for line in field.splitlines()}
    assert listed - {"debhelper-compat"} == set(packages) - {"gcc", "libc6-dev"}


def test_upgrade_restarts_only_an_idle_daemon(bcg, board, daemon):
    """postinst's own decision, on the real daemon's answers, with systemd's commands replaced."""
    def restarts():
        script = f"""source "$0"; systemctl() {{ :; }}; deb-systemd-invoke() {{ echo "$1"; }}
            bcg() {{ "{BUILD}/bcg" "${{@/#\\/run\\/*/$BCG_SOCKET}}"; }}; restart_unless_recording"""
        return "try-restart" in run("bash", "-c", script, ROOT / "debian/postinst",
                                    env=bcg.env).stdout

    assert not restarts()
    daemon(board("chair", "bcg-chair"))
    assert restarts()
    run(BUILD / "bcg", "start", env=bcg.env)
    assert not restarts()
