"""Turns LaTeX into MathML as the site is built, so that equations need no script or network."""

from docutils import nodes
from latex2mathml.converter import convert


def write_inline(translator, node):
    translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def write_block(translator, node):
    for equation in node.astext().strip().split("\n\n"):
        translator.body.append(f'<div class="equation">{convert(equation, display="block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
    app.config.html_math_renderer = "mathml"
    return {"parallel_read_safe": True}
