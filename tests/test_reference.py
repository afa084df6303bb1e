"""The reference explains every public member of the results, and of the objects that their methods return."""

import inspect
import pydoc
import re
from pathlib import Path

import pytest

import bestsubset as bs

ROOT = Path(__file__).parent.parent
PAGE = (ROOT / "docs" / "reference.md").read_text("utf-8")
CALLS = {
    "summary": {},
    "diagnostics": {},
    "side_by_side": {},
    "average": {},
    "selective_inference": {"sigma": 2.5},
    "split_inference": {},
    "bootstrap": {"repeats": 5},
    "validate": {"repeats": 1},
    "calibrate_q": {"repeats": 100},
}


@pytest.fixture(scope="module")
def results():
    return bs.bestglm(bs.datasets.load("cement"))


@pytest.fixture(scope="module")
def rendered(tmp_path_factory):
    """The reference as HTML, built with the site's own settings but without the other pages."""
    pytest.importorskip("mkdocstrings_handlers.python")
    from mkdocs.commands.build import build
    from mkdocs.config import load_config

    docs, site = tmp_path_factory.mktemp("docs"), tmp_path_factory.mktemp("site")
    (docs / "index.md").write_text(PAGE, "utf-8")
    build(load_config(str(ROOT / "mkdocs.yml"), docs_dir=str(docs), site_dir=str(site), nav=["index.md"]))
    return (site / "index.html").read_text("utf-8")


def members(value):
    return {name for name in dir(value) if not name.startswith("_") and not hasattr(float, name)}


def explained(kind):
    """The names that the class's docstring explains as attributes, and its methods and properties with a docstring."""
    attributes = re.findall(r"^(\w+) : .+\n +\S", inspect.getdoc(kind), re.MULTILINE)
    own = {name: inspect.getattr_static(kind, name) for name in members(kind)}
    return {*attributes, *(name for name, each in own.items() if hasattr(each, "__get__") and each.__doc__)}


def test_each_member_of_the_results_is_explained(results):
    assert explained(type(results)) == members(results)


@pytest.mark.parametrize("method", CALLS)
def test_each_member_is_explained_under_the_heading_of_its_method(results, method):
    returned = getattr(results, method)(**CALLS[method])
    kind = type(returned)
    assert explained(kind) == members(returned)
    assert f"### `{method}()`\n\n::: {kind.__module__}.{kind.__name__}\n" in PAGE


@pytest.mark.parametrize("method", CALLS)
def test_each_member_is_rendered(results, rendered, method):
    section = re.split("<h[23]", rendered.partition(f'<h3 id="{method}">')[2])[0]
    headings = re.findall(r'<h4 id="[\w.]+\.(\w+)"', section)
    attributes = re.findall(r"<b><code>(?:<[^>]+>)*(\w+)", "".join(re.findall("(?s)Attributes:.*?</table>", section)))
    assert {*headings, *attributes} == members(getattr(results, method)(**CALLS[method]))


def test_no_internal_path_is_shown(rendered):
    assert "_internal" not in re.sub("<[^>]+>", "", rendered)


def callables():
    """Everything that the reference names and that a user calls, with its public methods."""
    for path in re.findall(r"^::: (bestsubset\S+)", PAGE, re.MULTILINE):
        if "sklearn" not in path:  # Those estimators refer to the arguments of `fit`.
            value = pydoc.locate(path)
            methods = [getattr(value, name) for name in members(value)] if inspect.isclass(value) else []
            yield from (each for each in methods if inspect.isroutine(each) and not inspect.ismethoddescriptor(each))
            if "_internal" not in path and not re.search("Results$|Error$|Warning$", path):
                yield value


def test_each_argument_is_explained():
    for function in callables():
        text = inspect.getdoc(function)
        entries = re.findall(r"^\**(\w[\w, ]*?)(?: : .+)?\n +\S", text, re.MULTILINE)
        named = {"self", *", ".join(entries).split(", "), *re.findall(r"`(\w+)`", text)}
        assert named >= set(inspect.signature(function).parameters), function


def test_a_set_of_choices_starts_with_the_default():
    """The reference shows the first choice as the default, whatever the signature says."""
    for function in callables():
        for name, first in re.findall(r'^(\w+) : \{"([^"]+)"', inspect.getdoc(function), re.MULTILINE):
            assert inspect.signature(function).parameters[name].default == first, function


def test_arguments_that_share_an_entry_share_a_default():
    """The reference shows the first one's default for them all."""
    for function in callables():
        parameters = inspect.signature(function).parameters
        for names in re.findall(r"^(\w+(?:, \w+)+)(?: : .+)?\n +\S", inspect.getdoc(function), re.MULTILINE):
            assert len({repr(parameters[name].default) for name in names.split(", ")}) == 1, (function, names)
