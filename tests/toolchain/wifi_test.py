"""systemd/tellonav-wifi, with stand-ins for the programs that it runs."""

import os
import pathlib
import subprocess
import tempfile
import unittest

SCRIPT = pathlib.Path(__file__).resolve().parents[2] / "systemd/tellonav-wifi"
STAND_INS = {
    "id": "echo 0",
    "systemctl": "",
    # It ends the service's loop after 30 rounds.
    "sleep": 'echo >>"$0.rounds"; [ "$(wc -l <"$0.rounds")" -le 30 ]',
    "nmcli": """(IFS='|'; echo "$*") >>"$0.calls"
case "$*" in
  *DEVICE,TYPE*) echo wlan0:wifi ;;
  *802-11-wireless.ssid*) echo TELLO-1 ;;
  "connection show id tello") [ -e "$0.known" ] ;;
  "connection add"*) touch "$0.known" ;;
esac""",
}


class Wifi(unittest.TestCase):
    def setUp(self):
        self.folder = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))
        for name, text in STAND_INS.items():
            (self.folder / name).write_text(f"#!/bin/sh\n{text}\n")
            (self.folder / name).chmod(0o755)

    def calls(self, *arguments, status=0, typed=""):
        record = self.folder / "nmcli.calls"
        record.write_text("")
        result = subprocess.run([SCRIPT, *arguments], input=typed, capture_output=True, text=True, timeout=60,
                                env={"PATH": f"{self.folder}:{os.defpath}"})
        self.assertEqual(result.returncode, status, result.stderr)
        return record.read_text()

    def test_a_password_is_set_changed_and_removed(self):
        self.assertIn("|wifi-sec.key-mgmt|wpa-psk|wifi-sec.psk|two $words\n", self.calls("TELLO-1", "two $words"))
        self.assertRegex(self.calls("TELLO-1", "-", typed="another one\n"), r"modify.*wifi-sec.psk\|another one\n")
        self.assertRegex(self.calls("TELLO-1"), r"modify.*\|remove\|wifi-sec\n")

    def test_a_password_that_wifi_does_not_allow_changes_nothing(self):
        self.assertEqual(self.calls("TELLO-1", "short", status=2), "")

    def test_at_home_it_scans_three_times_a_minute(self):
        self.assertEqual(self.calls("--watch").count("--rescan|yes"), 3)


if __name__ == "__main__":
    unittest.main()
