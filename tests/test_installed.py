"""What pip installs, from a checkout with symbolic links or without, and what it needs."""

import ast
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

CHECKOUT = Path(__file__).parents[1]
LINKED = ("flows", "sql", "tasks", "warehouse")
FOLDERS = ("varflow", *LINKED)
PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
FOR_USERS = PROJECT["dependencies"] + [
    line for extra, lines in EXTRAS.items() if extra != "test" for line in lines
]


def check_out(target, links):
    """``links`` is "real", "absent", or "text", which is what git leaves where it makes none."""
    for folder in FOLDERS:
        left_out = shutil.ignore_patterns("__pycache__", *(LINKED if folder == "varflow" else ()))
        shutil.copytree(CHECKOUT / folder, target / folder, ignore=left_out)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, target)
    for name in LINKED:
        if links == "text":
            (target / "varflow" / name).write_text(f"../{name}")
        elif links == "real":
            try:
                (target / "varflow" / name).symlink_to(f"../{name}", target_is_directory=True)
            except OSError:
                pytest.skip("needs symbolic links")
    return target


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize("links", ["real", "text"])
def test_the_wheel_holds_every_file_under_the_one_package(tmp_path, links):
    check_out(tmp_path, links)
    (tmp_path / "tasks/new").mkdir()
    (tmp_path / "tasks/new/__init__.py").touch()
    expected = {
        ("" if folder == "varflow" else "varflow/") + path.relative_to(tmp_path).as_posix()
        for folder in FOLDERS
        for path in (tmp_path / folder).rglob("*")
        if path.is_file()
    } - {f"varflow/{name}" for name in LINKED}
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


@pytest.mark.parametrize(("links", "options"), [("text", ["--editable"]), ("absent", [])])
def test_a_checkout_without_links_installs_and_runs(tmp_path, links, options):
    checkout, home = check_out(tmp_path / "checkout", links), tmp_path / "venv"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    # It borrows the other packages. Their .pth files, such as our own varflow's, are not read.
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python = Path(paths["scripts"], "python")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    run(python, "-m", "pip", "install", *offline, *options, ".", cwd=checkout)

    script = (
        f"import {', '.join(f'varflow.{name}' for name in LINKED)}, varflow.cli.main\n"
        "from varflow.project import Project\n"
        "from varflow.warehouse.run_lock import run_lock\n"
        "import sys\n"
        "with run_lock(Project.open(sys.argv[1])): pass\n"
        f"for name in {LINKED}: print(getattr(varflow, name).__file__)"
    )
    project = tmp_path / "project"
    run(Path(paths["scripts"], "varflow"), "init", project, cwd=checkout)
    for folder, source in [(checkout, checkout), (tmp_path, checkout if options else home)]:
        files = run(python, "-c", script, project, cwd=folder).splitlines()
        assert [Path(file).is_relative_to(source) for file in files] == [True] * len(LINKED)
    count = ["sql", "select count(*) as n from var_results", "--format", "csv"]
    printed = run(python, "-m", "varflow", *count, "--project", project, cwd=checkout)
    assert printed.split() == ["n", "0"]


def imported(folders):
    """Each top-level name that the code imports, with a file that does."""
    found = {}
    for path in (path for folder in folders for path in (CHECKOUT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found |= {alias.name.split(".")[0]: path for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                found[node.module.split(".")[0]] = path
    return found


@pytest.mark.parametrize(
    ("folders", "lines"),
    [(FOLDERS, FOR_USERS), (("tests", "benchmarks"), FOR_USERS + EXTRAS["test"])],
    ids=["product", "tests"],
)
def test_every_imported_package_is_declared(folders, lines):
    declared = {canonicalize_name(Requirement(line).name) for line in lines}
    ours = {"varflow"}
    if "tests" in folders:
        ours |= {"benchmarks", "tests", *(path.stem for path in (CHECKOUT / "tests").iterdir())}
    providers = packages_distributions()
    undeclared = {
        name: path
        for name, path in imported(folders).items()
        if name not in sys.stdlib_module_names | ours
        and not declared & set(map(canonicalize_name, providers.get(name, [])))
    }
    assert undeclared == {}


def test_every_declared_package_has_a_lowest_version_and_a_pin_that_it_allows():
    pins = [Requirement(line) for line in (CHECKOUT / "constraints.txt").read_text().splitlines()]
    for needed in map(Requirement, FOR_USERS + EXTRAS["test"]):
        if needed.name == "varflow":
            continue
        assert ">=" in {clause.operator for clause in needed.specifier}, needed
        name = canonicalize_name(needed.name)
        pinned = [clause.version for pin in pins if pin.name == name for clause in pin.specifier]
        assert pinned, f"{needed} is not in constraints.txt: run `make pins`"
        assert all(version in needed.specifier for version in pinned), needed
