"""Builds one HTML file that needs no network and runs no script."""

import base64
import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("plugmesh.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class Page:
    """Blocks appear in the order added. Every string is shown as text, never as markup."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._blocks: list[dict[str, object]] = []

    def heading(self, text: str) -> None:
        self._blocks.append({"kind": "heading", "text": text})

    def paragraph(self, text: str) -> None:
        self._blocks.append({"kind": "paragraph", "text": text})

    def headline_figures(self, values_by_label: Mapping[str, str]) -> None:
        self._blocks.append({"kind": "figures", "figures": list(values_by_label.items())})

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        self._blocks.append({"kind": "table", "header": header, "rows": list(rows)})

    def chart(self, figure: Figure, caption: str) -> None:
        self._blocks.append({"kind": "chart", "png": _base64_png(figure), "caption": caption})

    def html(self) -> str:
        template = _TEMPLATES.get_template("page.html")
        return template.render(title=self._title, subtitle=self._subtitle, blocks=self._blocks)

    def write(self, path: Path) -> None:
        path.write_text(self.html(), encoding="utf-8")


def _base64_png(figure: Figure) -> str:
    image = io.BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the bundled font lacks is no reason to alarm anyone.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png", dpi=200, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode("ascii")
