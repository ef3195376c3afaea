"""The page as one file: the markup, styles and ES modules of `static/`, and any finished runs.

The live map and the report are the same page. It fetches nothing but the live run's own routes.
"""

import base64
import hashlib
import html
import json
import re
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

_STATIC = files(__package__) / "static"
_START = 'import "boxloc/main.js";'


def render_page(title: str, runs: Sequence[dict[str, Any]] | None = None) -> str:
    """Without `runs`, the page follows the server that it came from."""
    modules = {f"boxloc/{name}": _as_url(name, source) for name, source in _read(".js").items()}
    import_map = json.dumps({"imports": modules})
    policy = (
        f"default-src 'none'; script-src data: {_digest(import_map)} {_digest(_START)}; "
        "style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'"
    )
    return Template(_read(".html")["page.html"]).substitute(
        title=html.escape(title),
        policy=policy + ("; connect-src 'self'" if runs is None else ""),
        icon=_data_url("image/svg+xml", _read(".svg")["icon.svg"]),
        styles="\n".join(_read(".css").values()),
        # With every < escaped, no id can end the element that holds it.
        runs=json.dumps(runs, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        import_map=import_map,
        start=_START,
    )


def _read(suffix: str) -> dict[str, str]:
    names = sorted(file.name for file in _STATIC.iterdir() if file.name.endswith(suffix))
    return {name: (_STATIC / name).read_text(encoding="utf-8") for name in names}


def _as_url(name: str, source: str) -> str:
    """A module in a data URL has no folder, so it finds the others through the import map."""
    source = re.sub(r'(?<=from ")\./', "boxloc/", source)
    return _data_url("text/javascript", f"{source}//# sourceURL=boxloc/{name}\n")


def _data_url(kind: str, text: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(text.encode()).decode()}"


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
