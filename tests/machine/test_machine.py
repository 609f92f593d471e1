"""The life of an installation. The tests share one machine and build on each other, in order."""
import json
import re

from lab import DATABASE, DEVICES, MEMBER, OUTSIDER, STATION_FILE, WAVES
from machine import now_s, wait_for

EXPOSURE_LIMIT = 2.0
# The daemon's one second, and another for the bytes that the emulator has not yet handed to it.
END_GONE_LIMIT_S = 2.0
SUMMARY = ("select id, state, channel, samples from sessions join channels on session_id = id "
           "order by id, channel")


def install(lab):
    lab.machine.run(f"dpkg -i {lab.package}")


def service(lab, name):
    return lab.machine.run(f"systemctl show --value -p {name} bcgd")


def summary(lab):
    return lab.member(f"sqlite3 -readonly {DATABASE} '{SUMMARY}'")


def check_unbroken(session, devices, seconds):
    """Returns when each device's last stored sample was sent."""
    ends_s = []
    for device in devices:
        runs = session.runs(device)
        assert len(runs) == 1, f"{device} is stored in pieces: {runs}"
        (_, first_s, last_s), = runs
        assert last_s - first_s >= seconds
        assert session.links(device) == ["connect"]
        ends_s.append(last_s)
    return ends_s


def check_interrupted(lab, number, ended_s, cause):
    session = lab.session(number)
    assert session.state == "interrupted"
    gone_s = ended_s - min(check_unbroken(session, WAVES, 3))
    lab.figures.append(f"{cause}: the last {gone_s:.2f} s are gone")
    assert gone_s <= END_GONE_LIMIT_S


def test_the_service_starts_with_no_board_and_no_network(lab):
    assert lab.machine.run("ls /sys/class/net") == "lo"
    depends = [lab.machine.put(path) for path in (lab.machine.image / "depends").glob("*.deb")]
    lab.machine.run(f"dpkg -i {' '.join(depends)} {lab.package}")
    lab.machine.run(f"useradd -m {OUTSIDER}; useradd -m -G bcg {MEMBER}")
    assert service(lab, "ActiveState") == "active"
    assert service(lab, "NRestarts") == "0"
    assert lab.status()["devices"] == []
    assert "watching for USB hot-plug" in lab.machine.run("journalctl -u bcgd")


def test_the_unit_is_hardened(lab):
    report = lab.machine.run("systemd-analyze security bcgd")
    exposure = float(re.search(r"exposure level for bcgd.service: ([\d.]+)", report)[1])
    lab.figures.append(f"systemd-analyze security: {exposure}")
    assert exposure <= EXPOSURE_LIMIT
    assert lab.machine.run(f"stat -c %U /proc/{service(lab, 'MainPID')}") == "bcgd"


def test_udev_opens_the_ports_to_members_and_keeps_modem_manager_off(lab):
    lab.plug_all()
    wait_for(lambda: lab.machine.run("ls /dev").count("ttyUSB") == len(WAVES), "the ports")
    lab.machine.run("udevadm settle")
    for number in range(len(WAVES)):
        port = f"/dev/ttyUSB{number}"
        properties = lab.machine.run(f"udevadm info -q property {port}").split()
        assert {"ID_USB_DRIVER=ftdi_sio", "ID_MM_DEVICE_IGNORE=1"} <= set(properties)
        lab.member(f"test -r {port}; test -w {port}")
        lab.machine.refused(f"test -r {port}", OUTSIDER)


def test_a_probe_recognises_the_boards(lab):
    lab.member("bcg ports --probe >probed.json")
    devices = json.loads(lab.member("cat probed.json"))["devices"]
    assert {device["usb"]["serial"]: device["protocol"] for device in devices} == {
        device["name"].upper(): device["protocol"] for device in DEVICES}


def test_reload_takes_a_good_file_and_survives_a_bad_one(lab):
    process, good = service(lab, "MainPID"), json.dumps({"devices": DEVICES})
    lab.write_station(good)
    lab.machine.run("systemctl reload bcgd")
    lab.wait_until_ready()
    lab.write_station(good.replace("bcg-chair", "bcg-sofa"))
    lab.machine.refused("systemctl reload bcgd")
    lab.write_station(good)
    wait_for(lambda: "bcg-sofa" in lab.machine.run("journalctl -u bcgd"), "the cause in the log")
    lab.wait_until_ready()
    assert service(lab, "MainPID") == process


def test_the_ports_are_set_up_and_held(lab):
    assert lab.machine.run("cat /sys/bus/usb-serial/devices/*/latency_timer").split() == ["1"] * 4
    port = lab.devices()["oximeter"]["port"]
    settings = lab.machine.run(f"stty -F {port} -a").split()
    assert settings[:2] == ["speed", "9600"] and {"hupcl", "-echo"} <= set(settings)
    assert "busy" in lab.machine.refused(f"stty -F {port}", MEMBER)


def test_a_member_records_every_sample(lab):
    lab.wait_until_ready()
    lab.member("bcg start --subject S01 --capture run.capture")
    lab.record(5)
    lab.member("bcg mark holds breath")
    number = json.loads(lab.member("bcg stop --json"))["session_id"]
    session = lab.session(number)
    assert session.state == "complete"
    check_unbroken(session, WAVES, 4)
    assert session.query("select detail from events where session_id = :id and kind = 'mark'") == [
        ("holds breath",)]
    (lost,), = session.query("select sum(lost) from channels where session_id = :id")
    lab.figures.append(f"plain session: {sum(len(session.frames(name)) for name in WAVES)} frames, "
                       f"{lost} samples reported lost")


def is_kept_awake(lab):
    return re.search(r"bcgd +sleep .* block", lab.machine.run("systemd-inhibit --list --no-pager"))


def test_logind_keeps_the_host_awake_only_while_it_records(lab):
    assert not is_kept_awake(lab)
    number = lab.start()
    wait_for(lambda: is_kept_awake(lab), "the inhibitor")
    assert lab.status()["host"] == {
        "clock_synchronised": False, "sleep_inhibited": True, "sleep_problem": None}
    lab.member("bcg stop")
    wait_for(lambda: not is_kept_awake(lab), "its release")
    assert lab.session(number).query(
        "select t from events where session_id = :id and kind = 'clock_unsynchronised'") == [(0,)]


def test_an_outsider_gets_nothing(lab):
    for command in ("bcg status", "bcg start", "bcg sessions", f"cat {DATABASE}",
                    f"cat {DATABASE}-wal"):
        assert "permission denied" in lab.machine.refused(command, OUTSIDER).lower()
    lab.machine.refused(f"sqlite3 -readonly {DATABASE} 'select * from sessions'", OUTSIDER)
    assert lab.status()["session"] is None


def test_a_replugged_board_returns_under_another_name(lab):
    number = lab.start()
    lab.record(2)
    old_port = lab.devices()["chair"]["port"]
    lab.machine.unplug("CHAIR")
    wait_for(lambda: not lab.devices()["chair"]["connected"], "the chair to go")
    lab.machine.plug("STRANGER", 1)
    # The stranger gets the old name only if the daemon has let go of it.
    wait_for(lambda: lab.machine.attempt(f"test -e {old_port}")[0] == 0, "the stranger")
    assert not lab.devices()["chair"]["connected"]
    lab.plug("chair", 5)
    lab.wait_until_ready()
    new_port = lab.devices()["chair"]["port"]
    assert new_port != old_port
    assert lab.machine.run(f"cat /sys/class/tty/{new_port[5:]}/device/latency_timer") == "1"
    lab.record(2)
    lab.member("bcg stop")

    session = lab.session(number)
    assert session.state == "complete"
    assert session.links("chair") == ["connect", "disconnect", "connect"]
    before, after = session.runs("chair")
    check_unbroken(session, WAVES.keys() - {"chair"}, 3)
    lab.figures.append(f"replug: {old_port} became {new_port}, with {before[0]} samples before "
                       f"and {after[0]} after")


def test_a_killed_daemon_is_restarted_and_keeps_the_session(lab):
    process, number = service(lab, "MainPID"), lab.start()
    lab.record(5)
    lab.machine.run(f"kill -KILL {process}")
    killed_s = now_s()
    lab.wait_until_ready()
    assert service(lab, "NRestarts") == "1"
    check_interrupted(lab, number, killed_s, "SIGKILL")
    assert f"the last session, {number}, was cut short" in lab.member("bcg status")


def test_a_power_cut_keeps_the_session_and_it_is_resumed(lab):
    earlier = summary(lab)
    lab.machine.run("sync")  # for the test's own files
    number = lab.start("--resume --duration 1h")
    lab.record(5)
    cut_s = now_s()
    lab.machine.cut_power()
    lab.machine.boot()
    lab.plug_all()
    lab.wait_until_ready()
    check_interrupted(lab, number, cut_s, "power cut")
    assert summary(lab).startswith(earlier)

    resumed = lab.status()["session"]
    assert resumed["continues"] == number and 3000 < resumed["duration_s"] < 3595
    wait_for(lambda: is_kept_awake(lab), "the inhibitor")
    lab.record(2)
    lab.member("bcg stop")
    session = lab.session(resumed["id"])
    assert session.state == "complete" and all(session.frames(name) for name in WAVES)
    lab.figures.append(f"resume: {3600 - resumed['duration_s']:.0f} s after the first start")


def test_the_daily_backup_runs_beside_a_session(lab):
    number = lab.start()
    lab.record(2)
    lab.machine.run("systemctl start bcg-backup.timer bcg-backup.service")
    lab.member("bcg stop")
    check_unbroken(lab.session(number), WAVES, 1)
    copy = lab.member("ls /var/lib/bcgd/backups/*.db")
    assert f"No damage: {number} sessions" in lab.member(f"bcg check {copy}")
    lab.machine.refused(f"cat {copy}", OUTSIDER)
    lab.machine.run("systemctl stop bcg-backup.timer")


def test_the_lsl_unit_says_that_liblsl_is_missing(lab):
    lab.machine.run("systemctl start bcg-lsl")
    wait_for(lambda: "cannot load liblsl" in lab.machine.run("journalctl -b -t bcg"), "its words")
    lab.machine.run("systemctl stop bcg-lsl")


def test_a_member_archives_the_database_during_a_session(lab):
    lab.start()
    lab.record(2)
    lab.member(f"mv {DATABASE} {DATABASE}.old")
    lab.record(3)
    number = json.loads(lab.member("bcg stop --json"))["session_id"]
    check_unbroken(lab.session(number), WAVES, 4)
    assert lab.machine.run(f"stat -c %a:%G {DATABASE}") == "660:bcg"
    lab.machine.run(f"systemctl stop bcgd; rm {DATABASE}-*; mv {DATABASE}.old {DATABASE}; "
                    "systemctl start bcgd")


def test_reinstalling_leaves_a_recording_alone_and_stopping_completes_it(lab):
    settings, number = lab.machine.run(f"cat {STATION_FILE}"), lab.start()
    install(lab)
    lab.record(2)
    assert lab.status()["session"]["id"] == number
    frames = {name: device["frames"] for name, device in lab.devices().items()}
    lab.machine.run("systemctl stop bcgd")
    assert service(lab, "Result") == "success"
    session = lab.session(number)
    assert session.state == "complete"
    check_unbroken(session, WAVES, 1)
    assert all(len(session.frames(name)) >= count for name, count in frames.items())
    assert lab.machine.run(f"cat {STATION_FILE}") == settings
    for name in WAVES:
        lab.machine.unplug(name.upper())


def replay_and_delete(lab):
    before = summary(lab)
    lab.member("bcg replay run.capture")
    # Without -readonly, the shell removes the WAL when it is the last to close.
    number = int(lab.member(f"sqlite3 {DATABASE} 'select max(id) from sessions'"))
    live, replayed = lab.session(1), lab.session(number)
    assert number > 1 and all(replayed.frames(name) == live.frames(name) for name in WAVES)
    lab.member(f"bcg delete --yes {number}")
    assert summary(lab) == before


def test_a_member_replays_queries_and_deletes_with_and_without_the_daemon(lab):
    assert service(lab, "ActiveState") == "inactive"
    replay_and_delete(lab)
    lab.machine.run("systemctl start bcgd")
    replay_and_delete(lab)
    lab.member("bcg start --duration 1 --wait; bcg delete --yes last")


def test_the_demo_runs_beside_the_service(lab):
    before = summary(lab)
    output = lab.member("bcg-demo --seconds 2")
    assert "complete" in output and "chair.bcg" in output
    assert summary(lab) == before


def test_removing_keeps_recordings_and_settings(lab):
    before, settings = summary(lab), lab.machine.run(f"cat {STATION_FILE}")
    lab.machine.run("dpkg --purge bcgd; test ! -e /usr/bin/bcgd")
    assert service(lab, "ActiveState") == "inactive"
    assert summary(lab) == before
    lab.machine.refused(f"cat {DATABASE}", OUTSIDER)
    install(lab)
    assert wait_for(lab.devices, "the service").keys() == WAVES.keys()
    assert (summary(lab), lab.machine.run(f"cat {STATION_FILE}")) == (before, settings)
