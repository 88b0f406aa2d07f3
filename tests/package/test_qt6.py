"""Every Qt name that the plugin uses, against real PyQt6. No QGIS 4 is packaged to run it in."""

import ast
import importlib
from functools import reduce

import pytest
from headless import CHECKOUT

SOURCES = [CHECKOUT / "plugin.py", *CHECKOUT.glob("algorithms/**/*.py"), *CHECKOUT.glob("gui/**/*.py")]
# qgis.PyQt keeps this at its Qt 5 place.
MOVED = {"QAction": "QtGui"}
# Only reached before QGIS 3.38, which has no Qt 6 build.
QT5_ONLY = {"QVariant.LongLong", "QVariant.Double", "QVariant.String"}
# The Qt class behind each QGIS class that ours derive from, and the methods of its own that we call.
QGIS_BASES = {"QgsDockWidget": ("QDockWidget", {"setUserVisible", "isUserVisible"})}


def qt6(module, name):
    return getattr(importlib.import_module(f"PyQt6.{MOVED.get(name, module)}"), name)


class Names(ast.NodeVisitor):
    """Follows imported names, what is assigned from their constructors, annotated arguments, and subclasses."""

    def __init__(self, tree):
        self.known = {}
        self.own = set()
        self.checked = set()
        self.missing = set()
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt."):
                self.known.update({one.name: qt6(node.module.rpartition(".")[2], one.name) for one in node.names})
        self.imported = dict(self.known)
        self.visit(tree)

    def visit_ClassDef(self, node):
        base = ast.unparse(node.bases[0]) if node.bases else ""
        qt_base, self.own = QGIS_BASES.get(base, (None, set()))
        self.own = {*self.own, *(one.name for one in node.body if isinstance(one, ast.FunctionDef))}
        self.own |= {
            one.attr for one in ast.walk(node) if isinstance(one, ast.Attribute) and isinstance(one.ctx, ast.Store)
        }
        self.own |= {
            name
            for one in node.body
            if isinstance(one, ast.Assign)
            for name in ast.unparse(one.targets[0]).strip("()").split(", ")
        }
        self.known = {**self.imported, "self": qt6("QtWidgets", qt_base) if qt_base else self.imported.get(base)}
        self.generic_visit(node)

    def visit_arg(self, node):
        self.known[node.arg] = (
            self.imported.get(ast.unparse(node.annotation)) if node.annotation else self.known.get(node.arg)
        )

    def visit_Assign(self, node):
        target = node.targets[0]
        value = node.value
        both = isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple)
        for name, made in zip(target.elts, value.elts) if both else [(target, value)]:
            self.known[ast.unparse(name)] = (
                self.imported.get(ast.unparse(made.func)) if isinstance(made, ast.Call) else None
            )
        self.generic_visit(node)

    def visit_Attribute(self, node):
        parts = ast.unparse(node).split(".")
        start = 2 if self.known.get(".".join(parts[:2])) else 1
        owner = self.known.get(".".join(parts[:start]))
        path = parts[start:]
        if not (owner and path and all(map(str.isidentifier, path))) or (
            parts[:start] == ["self"] and path[0] in self.own
        ):
            return self.generic_visit(node)
        path = path[:-1] if path[-1] in ("connect", "emit") else path
        self.checked.add(name := ".".join([owner.__name__, *path]))
        try:
            reduce(getattr, path, owner)
        except AttributeError:
            self.missing.add(name)


def test_every_qt_name_exists_in_pyqt6():
    found = [Names(ast.parse(path.read_text("utf-8"))) for path in SOURCES]
    assert set().union(*(one.missing for one in found)) - QT5_ONLY == set()
    assert {
        "QProcess.waitForFinished",
        "QKeyEvent.isAutoRepeat",
        "Qt.Key.Key_Left",
        "QDockWidget.setWidget",
    } <= set().union(*(one.checked for one in found))


@pytest.mark.parametrize("use", ["Qt.AlignLeft", "dialog = QDialog(); dialog.exec_()"])
def test_a_qt5_name_is_noticed(use):
    assert Names(ast.parse(f"from qgis.PyQt.QtCore import Qt\nfrom qgis.PyQt.QtWidgets import QDialog\n{use}")).missing


def test_qt_is_only_imported_through_qgis():
    assert [path for path in SOURCES if "PyQt5" in path.read_text("utf-8") or "PyQt6" in path.read_text("utf-8")] == []
