"""A user's own controller.py, drivers.py or sim_rig.py, in the folder where Python starts."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def plant(folder, name):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    path.write_text("print('my own code ran')")
    return path.parent if path.stem == "__init__" else path


@pytest.mark.parametrize("name", ["controller.py", "drivers.py", "sim_rig/__init__.py"])
def test_the_import_names_the_file_without_running_it(tmp_path, name):
    path = plant(tmp_path, name)
    done = python(tmp_path, "-c", "import stepstress")
    assert f"{path} hides" in done.stderr and "Rename it" in done.stderr
    assert (done.stdout, done.returncode) == ("", int(name == "controller.py"))


@pytest.mark.parametrize("name", ["controller.py", "drivers.py"])
def test_a_command_says_so_without_a_traceback(tmp_path, name):
    path = plant(tmp_path, name)
    done = python(tmp_path, "-m", "stepstress", "demo")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert f"{path} hides" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("use", ["import stepstress.drivers", "from stepstress import simulate"])
def test_what_needs_the_hidden_package_ends_with_the_cause(tmp_path, use):
    path = plant(tmp_path, "drivers.py")
    done = python(tmp_path, "-c", f"import drivers; {use}")
    assert done.stderr.splitlines()[-1].startswith(f"ImportError: {path} hides")


def test_a_fit_still_works_beside_the_users_drivers(tmp_path):
    plant(tmp_path, "drivers.py")
    files = [str(ROOT / "examples/fish" / name) for name in ("units.csv", "profile.csv")]
    done = python(tmp_path, "-c", f"import stepstress; print(stepstress.fit(*{files}).status)")
    assert done.stdout == "ok\n"


def test_a_plain_folder_hides_nothing_and_the_check_loads_nothing(tmp_path):
    plant(tmp_path, "drivers/oven.py")
    done = python(tmp_path, "-c", "import stepstress, sys; print('controller' in sys.modules)")
    assert (done.stdout, done.stderr) == ("False\n", "")
