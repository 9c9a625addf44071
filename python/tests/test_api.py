import inspect
import os
import re
from pathlib import Path

import pytest

import nlprec
from nlprec._data import READ_OPTIONS

HERE = Path(__file__).parent
ROOT = HERE.parent.parent


def parameters(name, function):
    """Has a line for each, so that a new one changes no line. One that may go by position has its place."""
    own = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    lines = [f"{name}()"]
    for place, p in enumerate(own):
        prefix = f"{place}: " if p.kind is p.POSITIONAL_OR_KEYWORD else ""
        lines.append(f"{name}({prefix}{p.replace(annotation=p.empty)})")
    return lines


def members(name, value, example):
    lines = []
    for member in (m for m in dir(example) if not m.startswith("_") or m in ("__iter__", "__enter__", "__bytes__")):
        method = getattr(value, member, None)
        lines += parameters(f"{name}.{member}", method) if callable(method) else [f"{name}.{member}"]
    return lines


def test_the_public_names_are_those_listed(noisy):
    """A release may add lines to api.txt, and never change or remove one. NLPREC_UPDATE=1 rewrites it."""
    with nlprec.Mixer(1.0) as mixer:
        made_by_users = [mixer, nlprec.History()]
    made_for_users = [mixer.result, *(fit(noisy, 1) for fit in (nlprec.cp, nlprec.tucker, nlprec.parafac2))]
    made_for_users.append(nlprec.select_rank(noisy, [1], starts=1))
    lines = ["ModelWarning.kind"] if hasattr(nlprec.ModelWarning(""), "kind") else []
    for prefix, module in ("", nlprec), ("tensorly.", nlprec.tensorly):
        assert sorted(name for name in vars(module) if not name.startswith("_")) == sorted(module.__all__)
        for name in module.__all__:
            value = getattr(module, name)
            if inspect.isfunction(value) or value in map(type, made_by_users):
                lines += parameters(prefix + name, value)
            elif inspect.isclass(value) and issubclass(value, Exception):
                lines.append(f"class {name}({value.__base__.__name__})")
            for example in made_by_users + made_for_users:
                lines += members(name, value, example) if type(example) is value else []
    if os.environ.get("NLPREC_UPDATE"):
        (HERE / "api.txt").write_text("\n".join(lines) + "\n")
    assert lines == (HERE / "api.txt").read_text().splitlines()


# The flags that are no argument of their own name. docs/python.md has the same list.
RENAMED = {"constraint": "constraints", "nonneg_modes": "nonneg"}
DONE_WITH_THE_RESULT = {"out", "json", "plot"}


@pytest.mark.parametrize("command", ["cp", "tucker", "parafac2", "rank"])
def test_every_flag_has_its_argument(command):
    flags = re.findall(rf"^{command}: --(\S+)", (ROOT / "cmd" / "nlprec" / "commands.txt").read_text(), re.M)
    wanted = {RENAMED.get(name, name) for name in (flag.replace("-", "_") for flag in flags)}
    function = nlprec.select_rank if command == "rank" else getattr(nlprec, command)
    assert "seed" in wanted
    assert wanted - {"mpi"} <= {*inspect.signature(function).parameters, *READ_OPTIONS, *DONE_WITH_THE_RESULT}


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_programs_print_what_it_says(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    programs, outputs = zip(*blocks)
    exec("".join(programs), {})
    assert capsys.readouterr().out == "".join(outputs)
