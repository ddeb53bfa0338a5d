"""What some tests need beyond the core install. Without it they skip; in CI they fail."""

import importlib
import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"CI must run this test, but it {reason}", pytrace=False)
    pytest.skip(reason, allow_module_level=True)


def module(name, package):
    try:
        return importlib.import_module(name)
    except ImportError:
        missing(f"needs the package {package}")


def shared(relative_path):
    path = SHARED / relative_path
    if not path.exists():
        missing(f"needs ../shared/{relative_path}, which is not part of this project")
    return path


def program(name):
    search_path = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    return shutil.which(name, path=search_path) or missing(f"needs the program {name}")
