"""Sphinx settings. The build uses the network only if RLSCSA_DOCS_ONLINE is set."""

import os
import sys
import warnings
from pathlib import Path

from astropy.utils import iers

from astropy_rlscsa import __version__

sys.path.insert(0, str(Path(__file__).parent / "_ext"))
iers.conf.auto_download = False
# lightkurve warns on import of a part that no tutorial uses.
warnings.filterwarnings("ignore", ".*tpfmodel submodule is not available")

project = "astropy_rlscsa"
author = "The astropy_rlscsa developers"
copyright = author
version = release = __version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.intersphinx",
    "sphinx.ext.mathjax",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
    "sphinx-mathjax-offline",
    "no_web_fonts",
    "tutorial_data",
]
exclude_patterns = ["_build"]
default_role = "py:obj"

autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
maximum_signature_line_length = 120

# Without the inventories, names from other packages are plain text and not links.
if os.environ.get("RLSCSA_DOCS_ONLINE"):
    intersphinx_mapping = {
        "python": ("https://docs.python.org/3", None),
        "numpy": ("https://numpy.org/doc/stable", None),
        "scipy": ("https://docs.scipy.org/doc/scipy", None),
        "matplotlib": ("https://matplotlib.org/stable", None),
        "astropy": ("https://docs.astropy.org/en/stable", None),
        "lightkurve": ("https://lightkurve.github.io/lightkurve", None),
    }

sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "gallery",
    "filename_pattern": r"plot_",
    "within_subsection_order": "tutorial_data.by_number",
    "capture_repr": (),
    "image_srcset": ["2x"],
    "remove_config_comments": True,
    "download_all_examples": False,
    "write_computation_times": False,
}

# The theme's look, without the Astropy Project's name, logo, menus or visitor counter.
html_theme = "astropy-unified"
html_theme_options = {
    "sst_project_name": project,
    "sst_site_root": "",
    "sst_is_root": True,
    "logo": {"text": project},
    "navbar_start": ["navbar-logo"],
    "navbar_links": [
        ["Get started", "getting_started", 0],
        ["Tutorials", "gallery/index", 0],
        ["API", "api", 0],
    ],
    "footer_links": [],
    "goatcounter_analytics_url": "",
    "rtd_search": False,
}
html_sidebars = {"**": ["components/sst-sidebar-nav.html"]}
html_title = f"{project} {version}"
html_logo = html_favicon = "_static/logo.svg"
html_static_path = ["_static"]
html_css_files = ["site.css"]
