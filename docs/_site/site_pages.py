"""What the site adds to the Markdown: its contents, and a linked page for each public name.

The Markdown itself stays plain, so that it reads well in the repository.
"""

import inspect
import re
import warnings
from pathlib import Path
from textwrap import fill

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

import sklearn_mixtest
from sklearn_mixtest import exceptions

CONTENTS = {
    "index": (
        "tutorial_gallery/index guide methods evidence api gallery/index references changelog "
        "development"
    ),
    "guide": "real-data clustering latent-classes intervals after-the-count pipelines migrating",
    "evidence": (
        "counts calibration fits shapes as-collected-evidence clustering-evidence classes-evidence "
        "survival-evidence speed"
    ),
}
GALLERIES = {"tutorials": "tutorial_gallery", "examples": "gallery"}
TUTORIALS = "one_measurement", "survey", "growth_curves", "clusters", "wide_table", "censored_times"
PUBLIC = {name: module for module in (sklearn_mixtest, exceptions) for name in module.__all__}
# scikit-learn documents these.
INHERITED = re.compile(r"[gs]et_params|set_output|get_metadata_routing|set_\w+_request")


def reading_order(script: str) -> tuple[int, str]:
    """Put the tutorials first."""
    name = Path(script).stem
    return (*TUTORIALS, name).index(name), name


def reset_warnings(gallery_conf: dict, script: str | None) -> None:
    """Show a tutorial's warnings, which its text explains. In an example they are errors."""
    action = "always" if Path(script or "").stem in TUTORIALS else "error"
    warnings.filterwarnings(action, category=exceptions.MixtureWarning)
    warnings.formatwarning = lambda text, kind, *_: fill(f"{kind.__name__}: {text}", 100) + "\n\n"


def full_name(name: str) -> str:
    return f"{PUBLIC[name].__name__}.{name}"


def reference_page(name: str) -> str:
    item = getattr(PUBLIC[name], name)
    lines = [name, "=" * len(name), "", f".. currentmodule:: {PUBLIC[name].__name__}", ""]
    if inspect.isfunction(item):
        lines.append(f".. autofunction:: {name}")
    elif issubclass(item, Warning):
        lines += [f".. autoexception:: {name}", "   :show-inheritance:"]
    else:
        methods = [
            member
            for member, value in inspect.getmembers(item)
            if inspect.isroutine(value)
            and callable(value)
            and member[0] != "_"
            and not INHERITED.fullmatch(member)
        ]
        lines += [f".. autoclass:: {name}", ""]
        lines += [f"   .. automethod:: {method}" for method in methods]
    lines += ["", f".. minigallery:: {full_name(name)}", "   :add-heading: Examples that use it"]
    return "\n".join([*lines, "   :heading-level: -", ""])


def write_reference(app: Sphinx) -> None:
    folder = Path(app.srcdir, "reference")
    folder.mkdir(exist_ok=True)
    for name in PUBLIC:
        (folder / f"{name}.rst").write_text(reference_page(name), encoding="utf-8")


def toctree(pages: list[str], caption: str = "") -> str:
    options = [":hidden:", *[f":caption: {caption}"] * bool(caption)]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def reference_contents(api_page: str) -> str:
    """List each name under the section of the API page in which a table row starts with it."""
    parts = []
    for section in api_page.split("\n## ")[1:]:
        names = [name for name in re.findall(r"(?m)^\| `(\w+)", section) if name in PUBLIC]
        if names:
            pages = [f"reference/{name}" for name in dict.fromkeys(names)]
            parts.append(toctree(pages, caption=section.partition("\n")[0]))
    return "".join(parts)


def complete_markdown(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the contents, and turn links to scripts into links to their pages."""
    # Git hosts write a formula within a line as $`x`$, and MyST as {math}`x`.
    source[0] = re.sub(r"\$(`[^`]+`)\$", r"{math}\1", source[0])
    if page in CONTENTS:
        source[0] += toctree(CONTENTS[page].split())
    elif page == "api":
        source[0] += reference_contents(source[0])
    scripts = " ".join(f"tutorials/{name}.py" for name in TUTORIALS)
    plots = f"```{{eval-rst}}\n.. minigallery:: {scripts}\n```"
    source[0] = source[0].replace("<!-- The site shows their plots here. -->", plots)
    for folder, gallery in GALLERIES.items():
        source[0] = re.sub(rf"\]\({folder}/(\w+)\.py\)", rf"]({gallery}/\1.rst)", source[0])
        source[0] = source[0].replace(f"]({folder})", f"]({gallery}/index.rst)")


def link_names(app: Sphinx, tree: nodes.document) -> None:
    """Link inline code that starts with a public name."""
    for code in list(tree.findall(nodes.literal)):
        target = re.split(r"[^\w.]", code.astext())[0]
        name = target.partition(".")[0]
        if name not in PUBLIC or isinstance(code.parent, nodes.title | nodes.reference):
            continue
        if not isinstance(code.parent, addnodes.pending_xref):
            link = addnodes.pending_xref(refdomain="py", reftype="obj")
            code.replace_self(link)
            link += code
        code.parent["reftarget"] = full_name(name) + target.removeprefix(name)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_reference)
    app.connect("source-read", complete_markdown)
    app.connect("doctree-read", link_names)
    return {"parallel_read_safe": True}
