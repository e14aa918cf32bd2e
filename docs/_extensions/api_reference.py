"""Writes `reference/`: a page for each name of `subrayleigh.__all__`, and an index by topic."""

import inspect
import re
from pathlib import Path

import subrayleigh

# By the folder that defines a name. A folder that is not here gets its own name as a title.
TOPICS = {
    "_optics": "Sources and instruments",
    "_common": "Sources and instruments",
    "_planning": "Planning",
    "_receivers": "Receivers",
    "_simulation": "Simulation",
    "_sweeps": "Sweeps",
    "_inference": "Estimation",
    "_files": "Files",
}


def names_by_topic():
    stub = Path(subrayleigh.__file__).with_suffix(".pyi").read_text(encoding="utf-8")
    folders = {name: folder for folder, name in re.findall(r"from \.(\w+).* as (\w+)", stub)}
    topics = {title: [] for title in TOPICS.values()}
    for name in sorted(subrayleigh.__all__, key=str.lower):
        folder = folders[name]
        topics.setdefault(TOPICS.get(folder, folder.strip("_").capitalize()), []).append(name)
    return topics


def page_of(name):
    if inspect.isclass(getattr(subrayleigh, name)):
        inherited = "object, tuple, ndarray, Exception, BaseException"
        # Only the package makes a result, so its constructor is not shown.
        signature = "()" if name.endswith(("Fit", "Trials", "Result")) else ""
        body = f".. autoclass:: {name}{signature}\n"
        body += f"   :members:\n   :inherited-members: {inherited}"
    else:
        body = f".. autofunction:: {name}"
    return f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: subrayleigh\n\n{body}\n"


def file_of(name):
    """`Sweep` and `sweep` must differ on a file system that ignores case."""
    return name if name.islower() else f"{name}-class"


def index_of(topics):
    lines = ["# API reference", "", "[The interface](../interface.md) has the units and limits."]
    lines += ["The examples take `import subrayleigh as sr` and `import numpy as np`."]
    for title, names in topics.items():
        lines += ["", f"## {title}", "", "| Name | Summary |", "|---|---|"]
        for name in names:
            summary = " ".join(inspect.getdoc(getattr(subrayleigh, name)).split("\n\n")[0].split())
            summary = summary.replace("|", r"\|")
            lines.append(f"| [`{name}`]({file_of(name)}.rst) | {summary} |")
    files = [file_of(name) for name in sorted(subrayleigh.__all__, key=str.lower)]
    return "\n".join([*lines, "", "```{toctree}", ":hidden:", *files, "```", ""])


def pages():
    """The text of each file of the reference, by its name."""
    found = {f"{file_of(name)}.rst": page_of(name) for name in subrayleigh.__all__}
    return {"index.md": index_of(names_by_topic()), **found}


def write_pages(app):
    folder = Path(app.srcdir, "reference")
    folder.mkdir(exist_ok=True)
    for stale in folder.iterdir():
        stale.unlink()
    for name, text in pages().items():
        (folder / name).write_text(text, encoding="utf-8")


def escaped(line):
    """Allows a modulus like |k| outside code, and a plural like `Frame`s."""
    parts = re.split(r"(`+[^`]+`+)", line)
    parts[::2] = [part.replace("|", r"\|") for part in parts[::2]]
    parts[2::2] = [re.sub(r"^(?=\w)", r"\\ ", part) for part in parts[2::2]]
    return "".join(parts)


def as_restructured_text(app, what, name, value, options, lines):
    """Escapes the prose, and makes a definition of each line like `name: meaning`."""
    out, listing, literal = [], False, False
    for line in lines:
        if line.startswith((">>>", ".. ")) or (out[-1:] == [""] and line[:1] == " "):
            literal = True
        elif not line:
            literal = False
        line = line if literal else escaped(line)
        term = not literal and re.match(r"([a-z_]\w*(?:, \w+)*): (.*)", line)
        if term and (listing or not out or not out[-1]):
            out += [", ".join(f"`{word}`" for word in term[1].split(", ")), f"    {term[2]}"]
            listing = True
        else:
            ended = listing and not line.startswith(" ")
            out += ["", line] if ended else [line]
            listing = listing and not ended
    lines[:] = out


def setup(app):
    app.connect("autodoc-process-docstring", as_restructured_text)
    app.connect("builder-inited", write_pages)
    return {"parallel_read_safe": True}
