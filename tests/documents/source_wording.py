"""Finds, in the source, every wording that a result can hold: warnings, checks, budget inputs and terms."""

import ast
import itertools
import re
from functools import cache
from pathlib import Path

import tankcal

FIELD = "\0"  # stands for whatever is put into a text at run time
_LAYERS = ("model", "pipeline", "io", "gauging", "api.py")
_NOT_STORED = "io/gama/"  # read only by `tankcal adjust`, which makes no documents
# The arguments that a reader sees, by position and by name.
_SINKS = {
    "Check": {"check": (0, "name"), "unit": (3, "unit"), "remark": (5, "source", 6, "place", 7, "advice")},
    "at_most": {"check": (0, "name"), "unit": (3, "unit"), "remark": ("source", "place", "advice")},
    "Influence": {"input": (0, "name"), "unit": (1, "unit")},
}


@cache
def _modules():
    root = Path(tankcal.__file__).parent
    paths = [path for layer in _LAYERS for path in (root / layer, *(root / layer).rglob("*.py")) if path.is_file()]
    trees = {path.relative_to(root).as_posix(): ast.parse(path.read_text(encoding="utf-8")) for path in paths}
    for name, tree in trees.items():
        for node in ast.walk(tree):
            node.module_name = name
            for child in ast.iter_child_nodes(node):
                child.parent = node
    return {name: tree for name, tree in trees.items() if not name.startswith(_NOT_STORED)}


@cache
def _by_name(kind):
    found = {}
    for node in (node for tree in _modules().values() for node in ast.walk(tree) if isinstance(node, kind)):
        found.setdefault(_name(node), []).append(node)
    return found


def _name(node):
    node = getattr(node, "func", node)
    return getattr(node, "id", None) or getattr(node, "attr", None) or getattr(node, "name", None)


@cache
def _related(kind, node):
    """The calls of a function, or the definitions of what a call names: in its own module, if it is private."""
    name = _name(node) or ""
    found = _by_name(kind).get(name, [])
    if kind is ast.FunctionDef and (own := [each for each in found if each.module_name == node.module_name]):
        return own
    if kind is ast.Call:
        return [call for call in found if node in _related(ast.FunctionDef, call) and _reaches(call, node)]
    return [each for each in found if not name.startswith("_")]


def _reaches(call, function):
    """A method is taken to be called only from its own package."""
    if isinstance(function.parent, ast.ClassDef):
        return (
            isinstance(call.func, ast.Attribute) and Path(call.module_name).parent == Path(function.module_name).parent
        )
    return True


def _argument(call, *places):
    found = [call.args[place] for place in places if isinstance(place, int) and place < len(call.args)]
    return found + [keyword.value for keyword in call.keywords if keyword.arg in places]


def texts(node, path=()):
    """Every text that an expression may give, followed through names, branches, arguments and returns."""
    if node in path or len(path) > 14:
        return {FIELD}
    path = (*path, node)

    def any_of(nodes):
        return set().union(*(texts(each, path) for each in nodes)) or {FIELD}

    def joined(nodes):
        return {"".join(each) for each in itertools.islice(itertools.product(*(texts(n, path) for n in nodes)), 500)}

    match node:
        case ast.Constant(str(text)):
            return {text}
        case ast.JoinedStr(parts):
            return joined(parts)
        case ast.FormattedValue(value, _, None):
            return texts(value, path)
        case ast.BinOp(left, ast.Add(), right):
            return joined([left, right])
        case ast.BinOp(ast.Constant(str(text)), ast.Mult(), _):
            return {"", text}
        case ast.IfExp(_, first, second):
            return any_of([first, second])
        case ast.BoolOp(_, values):
            return any_of(values)
        case ast.Subscript(ast.Name() as table) if tables := [n for n in _bound(table) if isinstance(n, ast.Dict)]:
            return any_of([value for each in tables for value in each.values])
        case ast.Name():
            return any_of(_bound(node))
        case ast.Call(ast.Name()) if functions := _related(ast.FunctionDef, node):
            returns = [n for each in functions for n in ast.walk(each) if isinstance(n, ast.Return) and n.value]
            if _name(node) != "cite":
                return any_of([each.value for each in returns])
    return {FIELD}


def _bound(name):
    """What a name may hold where it stands: back to its last plain assignment, or its function's callers."""
    found, node = [], name
    while parent := getattr(node, "parent", None):
        block = next((each for _, each in ast.iter_fields(parent) if isinstance(each, list) and node in each), [])
        earlier = block if isinstance(parent, ast.Module) else block[: block.index(node)] if block else []
        for statement in reversed([each for each in earlier if isinstance(each, ast.stmt)]):
            if not isinstance(statement, ast.FunctionDef | ast.ClassDef):
                given = [value for each in ast.walk(statement) for value in _given(each, name.id)]
                found += given
                if given and isinstance(statement, ast.Assign | ast.AnnAssign):
                    return found
        loops = [value for each in (parent, *getattr(parent, "generators", ())) for value in _looped(each, name.id)]
        if more := loops + _passed(parent, name.id):
            return found + more
        node = parent
    return found


def _looped(loop, name):
    if not isinstance(loop, ast.For | ast.comprehension):
        return []
    sources = _bound(loop.iter) if isinstance(loop.iter, ast.Name) and loop.iter.id.isupper() else [loop.iter]
    return [
        each
        for source in sources
        for value in getattr(source, "elts", ())
        for each in _unpacked(loop.target, value, name)
    ]


def _given(node, name):
    match node:
        case ast.Assign([target, *_], value) | ast.AnnAssign(target, _, value) | ast.NamedExpr(target, value):
            return _unpacked(target, value, name)
        case ast.AugAssign(ast.Name(target), _, value) if target == name:
            return [value]
    return []


def _unpacked(target, value, name):
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        return [each for pair in zip(target.elts, value.elts, strict=False) for each in _unpacked(*pair, name)]
    return [value] if value and getattr(target, "id", None) == name else []


def _passed(function, name):
    if not isinstance(function, ast.FunctionDef):
        return []
    ordered = [each.arg for each in function.args.posonlyargs + function.args.args if each.arg != "self"]
    if name not in ordered + [each.arg for each in function.args.kwonlyargs]:
        return []
    places = (name, ordered.index(name)) if name in ordered else (name,)
    return [each for call in _related(ast.Call, function) for each in _argument(call, *places)]


def wordings(group):
    """The texts of one group ("check", "unit", "remark" or "input"), each with a module that gives it."""
    given = [
        argument
        for sink, groups in _SINKS.items()
        for call in _by_name(ast.Call).get(sink, [])
        for argument in _argument(call, *groups.get(group, ()))
    ]
    given += _advice() if group == "remark" else []
    return {text: node.module_name for node in given for text in texts(node) if re.search("[A-Za-z]", text)}


def _advice():
    """Advice may reach its check inside a tuple, so it is also known by the names that hold or return it."""
    nodes = [node for name, tree in _modules().items() if not name.startswith("io/") for node in ast.walk(tree)]
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef) and node.name.endswith("advice")]
    returned = [node.value for each in functions for node in ast.walk(each) if isinstance(node, ast.Return)]
    return returned + [value for node in nodes for value in _given(node, "advice")]


def warnings():
    """Each warning's code, its English template, and the texts that each of its values may be."""
    for call in _by_name(ast.Call)["notice"]:
        values = {keyword.arg: texts(keyword.value) for keyword in call.keywords if keyword.arg}
        for code in texts(call.args[0]):
            tabled = _tabled(call.module_name) if FIELD in code else []
            for each in [code.replace(FIELD, key) for key in tabled] or [code]:
                yield each, texts(call.args[1]), values


def _tabled(module):
    """The codes in a module's table of warnings, which has a sentence for each."""
    tables = [node.value for node in _modules()[module].body if isinstance(getattr(node, "value", None), ast.Dict)]
    pairs = [pair for table in tables for pair in zip(table.keys, table.values, strict=True)]
    return [key.value for key, text in pairs if str(getattr(text, "value", "")).endswith(".")]


def terms():
    calls = _by_name(ast.Call)
    given = [
        *(n for c in calls["Capacity"] for n in _argument(c, 1)),
        *(n for c in calls["plus"] for n in _argument(c, 0)),
    ]
    tables = [each for node in given for each in (_bound(node) if isinstance(node, ast.Name) else [node])]
    keys = [key for each in tables for table in ast.walk(each) if isinstance(table, ast.Dict) for key in table.keys]
    return {text for key in keys if key for text in texts(key) if FIELD not in text}
