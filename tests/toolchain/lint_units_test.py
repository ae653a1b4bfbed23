"""toolchain/lint-units skips a unit only if nothing that could change its result has changed."""

import json
import os
import pathlib
import subprocess
import tempfile
import unittest

SCRIPT = pathlib.Path(__file__).resolve().parents[2] / "toolchain/lint-units"
TIDY = ("clang-tidy-22", "--quiet", "--config-file=config")
CONFIG = "{Checks: '-*,modernize-use-nullptr%s', WarningsAsErrors: '*', HeaderFilterRegex: '.*'}"
CLEAN = "typedef int Number;\n#ifdef BAD\nint* bad = 0;\n#endif\n"


class LintUnits(unittest.TestCase):
    def setUp(self):
        self.top = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory(prefix="with space")))
        self.write("config", CONFIG % "")
        self.write("src/a.cpp", "#include <a.h>\n")
        self.write("src/a.h", CLEAN)
        self.write("src/b.cpp", "int b;\n")
        self.configure()
        self.assert_lint(0, "2 checked")

    def write(self, name, text):
        path = self.top / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
        os.utime(path, (1, 1))  # Only the contents may tell that it has changed.

    def configure(self, *flags):
        self.write("build/compile_commands.json", json.dumps([
            {"directory": str(self.top), "file": str(self.top / name), "arguments": ["c++", "-Itests", "-Isrc", *flags, name]}
            for name in ("src/a.cpp", "src/b.cpp")]))

    def assert_lint(self, status, summary, tool=TIDY):
        result = subprocess.run([SCRIPT, "2", "build", *tool], cwd=self.top, capture_output=True, text=True)
        self.assertEqual(result.returncode, status, result.stdout + result.stderr)
        self.assertIn(summary, result.stdout)

    def test_unchanged_units_are_skipped(self):
        self.assert_lint(0, "0 checked, 2 unchanged")

    def test_a_fault_in_a_header_fails_every_time_until_it_is_removed(self):
        self.write("src/a.h", "int* bad = 0;\n")
        for _ in range(2):
            self.assert_lint(1, "1 checked, 1 unchanged, 1 failed")
        self.write("src/a.h", CLEAN)
        self.assert_lint(0, "0 failed")

    def test_new_flags_are_checked(self):
        self.configure("-DBAD")
        self.assert_lint(1, "2 checked, 0 unchanged, 1 failed")

    def test_a_new_configuration_is_checked(self):
        self.write("config", CONFIG % ",modernize-use-using")
        self.assert_lint(1, "2 checked, 0 unchanged, 1 failed")

    def test_a_new_header_that_hides_the_old_one_is_checked(self):
        self.write("tests/a.h", "int* bad = 0;\n")
        self.assert_lint(1, "1 checked, 1 unchanged, 1 failed")

    def test_a_file_that_changes_during_the_run_is_checked_again(self):
        self.write("src/b.cpp", "int c;\n")
        os.utime(self.top / "src/b.cpp", (2**32, 2**32))
        for _ in range(2):
            self.assert_lint(0, "1 checked")

    def test_another_tool_has_its_own_results(self):
        self.assert_lint(0, "2 checked", ["clang-check"])
        self.assert_lint(0, "0 checked", ["clang-check"])
        (self.top / "src/a.h").unlink()
        self.assert_lint(1, "1 failed", ["clang-check"])


if __name__ == "__main__":
    unittest.main()
