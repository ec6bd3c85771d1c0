"""Builds a wheel and an archive that carry the command, in target/dist, and tries the wheel."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OUT = ROOT / "target" / "dist"
IS_LINUX = sys.platform == "linux"
IS_WINDOWS = sys.platform == "win32"
COMMAND = "epifolio.exe" if IS_WINDOWS else "epifolio"


def environment_with(folder: Path, packages: list[str]) -> Path:
    """Installs packages in a Python environment, and returns the folder of its programs."""
    venv.create(folder, with_pip=True, symlinks=not IS_WINDOWS)
    programs = folder / ("Scripts" if IS_WINDOWS else "bin")
    subprocess.run([programs / "python", "-m", "pip", "install", "--quiet", *packages], check=True)
    return programs


def build_wheel() -> Path:
    # Zig links against glibc 2.17, whatever the building system has.
    packages = ["maturin==1.16.0", *(["ziglang==0.15.2"] if IS_LINUX else [])]
    portable = ["--zig", "--compatibility", "manylinux2014"] if IS_LINUX else []
    programs = environment_with(ROOT / "target" / "maturin", packages)
    shutil.rmtree(OUT, ignore_errors=True)
    subprocess.run(
        [programs / "maturin", "build", "--release", "--locked", "--out", OUT, *portable],
        check=True,
        cwd=ROOT,
        env=os.environ | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"},
    )
    (wheel,) = OUT.glob("*.whl")
    return wheel


def pack_archive(wheel: Path) -> None:
    version = wheel.name.split("-")[1]
    name = f"epifolio-{version}-{platform.system()}-{platform.machine()}".lower()
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(wheel) as contents:
        folder = Path(scratch, name)
        folder.mkdir()
        command = folder / COMMAND
        command.write_bytes(contents.read(f"epifolio-{version}.data/scripts/{COMMAND}"))
        command.chmod(0o755)
        for licence in ROOT.glob("LICENSE-*"):
            shutil.copy(licence, folder)
        shutil.make_archive(str(OUT / name), "zip" if IS_WINDOWS else "gztar", scratch, name)


def try_wheel(wheel: Path) -> None:
    """Does what a new user does, in an empty folder and with nothing else on the path."""
    start = time.monotonic()
    with tempfile.TemporaryDirectory() as scratch:
        programs = environment_with(Path(scratch, "python"), ["--no-index", str(wheel)])
        for arguments in ("new flu", "report flu.toml", "check flu.toml"):
            subprocess.run(
                [programs / COMMAND, *arguments.split()],
                check=True,
                cwd=scratch,
                env=os.environ | {"PATH": str(programs)},
            )
    print(f"Installing {wheel.name} and making a report took {time.monotonic() - start:.0f} s.")


if __name__ == "__main__":
    built = build_wheel()
    pack_archive(built)
    try_wheel(built)
