"""The rules of docs/developing.md that neither ruff nor the import linter can check."""

import ast
from collections import Counter, defaultdict
from pathlib import Path

import quakebayes as qb

SOURCE = Path(qb.__file__).parent
TREES = {path.relative_to(SOURCE): ast.parse(path.read_bytes()) for path in SOURCE.rglob("*.py")}
OF_LIBRARIES = {
    "compilation.py": ("_cache", "_compiler", "_rebuild", "_reduce"),
    "native.py": ("_cache", "_compile_uncached"),
    "operations.py": ("_create_dummy_core_node",),
}
OF_NAMED_TUPLES = {"_asdict", "_fields", "_make", "_replace"}


def nodes(kind):
    return [
        (path, n) for path, tree in TREES.items() for n in ast.walk(tree) if isinstance(n, kind)
    ]


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in OF_NAMED_TUPLES


def test_no_subpackage_uses_the_underscore_members_of_another():
    owners = defaultdict(set)
    for path, cls in nodes(ast.ClassDef):
        for member in cls.body:
            targets = getattr(member, "targets", [getattr(member, "target", member)])
            for node in (n for target in targets for n in (target, *getattr(target, "elts", ()))):
                owners[getattr(node, "id", getattr(node, "name", ""))].add(path.parts[0])
    uses = [
        f"{path}:{node.lineno} {node.attr}"
        for path, node in nodes(ast.Attribute)
        if is_private(node.attr)
        and ast.unparse(node.value) not in ("self", "cls", "super()")
        and path.parts[0] not in owners[node.attr]
        and node.attr not in OF_LIBRARIES.get(path.name, ())
    ]
    uses += [
        f"{path}:{node.lineno} {alias.name}"
        for path, node in nodes(ast.ImportFrom)
        for alias in node.names
        if node.module.startswith("quakebayes") and is_private(alias.name)
    ]
    assert uses == []


def test_no_two_classes_or_types_have_one_name():
    names = [node.name for _, node in nodes(ast.ClassDef)]
    names += [node.name.id for _, node in nodes(ast.TypeAlias)]
    assert [name for name, n in Counter(names).items() if n > 1] == []


def test_nothing_is_multiplied_by_a_condition():
    def is_condition(node):
        return isinstance(node, ast.Compare | ast.BoolOp) or ast.unparse(node).startswith(
            ("not ", "bool(")
        )

    assert [
        f"{path}:{node.lineno}"
        for path, node in nodes(ast.BinOp)
        if isinstance(node.op, ast.Mult) and (is_condition(node.left) or is_condition(node.right))
    ] == []
