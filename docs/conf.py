"""Sphinx settings. Nothing here needs the network, and no notebook is run."""

import inspect

from docutils import nodes

import claimdep

project = html_title = "claimdep"
copyright = "2026, the claimdep developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
html_theme = "furo"
html_static_path, html_css_files, html_js_files = ["_static"], ["site.css"], ["site.js"]
html_show_sourcelink = False
exclude_patterns = ["sources"]  # the notebooks as downloads

nb_execution_mode = "off"
nb_render_markdown_format = "myst"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
myst_update_mathjax = True

default_role = "literal"
napoleon_use_ivar = True
autodoc_member_order = "bysource"
autodoc_typehints = "none"


def show_a_models_options(app, what, name, own, options, signature, returned):
    """Sphinx would show the signature of `Model.__new__`, which takes anything."""
    if what == "class" and issubclass(own, claimdep.Model):
        parameters = inspect.signature(own.__init__).parameters
        shown = [option.replace(annotation=option.empty) for option in parameters.values()]
        return str(inspect.Signature(shown[1:])), None


AUDIT = """<details class="audit"><summary>
<strong>The audit: do the printed numbers hold?</strong>
<span>The lesson ends here, and you can skip this part. Open it to see the published tables and
figures rebuilt, with a verdict on each number.</span>
</summary>"""


def fold_the_audit(app, page, name):
    """Fold a lecture from its heading "... exhibits" up to its references, or else to its end.

    The sections stay on their page, so every anchor keeps its address.
    """
    lecture = page.next_node(nodes.section)
    if lecture is None or not name.startswith("notebooks/"):
        return
    parts = [part for part in lecture.children if isinstance(part, nodes.section)]
    headings = {lecture.index(part): part[0].astext() for part in parts}
    starts = [place for place, heading in headings.items() if heading.endswith(" exhibits")]
    if not starts:
        return
    start = starts[0]
    ends = [place for place in headings if place > start and headings[place] == "References"]
    lecture.insert(min(ends, default=len(lecture)), nodes.raw("", "</details>", format="html"))
    lecture.insert(start, nodes.raw("", AUDIT, format="html"))


def setup(app):
    app.connect("doctree-resolved", fold_the_audit)
    app.connect("autodoc-process-signature", show_a_models_options)
