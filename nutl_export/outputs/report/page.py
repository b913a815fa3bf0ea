"""One page that needs no other file."""

from pathlib import Path

from ...models.build import Built
from ...sources.data import SIGNATURE
from ...wording import findings, verdict
from ..names import include_name

MARK = b'<meta name="generator" content="nutl-export'


def report_html(built: Built) -> str:
    from jinja2 import Environment

    from .model_plots import sections

    text = Path(__file__).with_name("page.html").read_text("utf-8")
    page = Environment(autoescape=True).from_string(text)
    return page.render(
        signature=SIGNATURE,
        include=include_name(built.summary["name"]),
        summary=built.summary,
        verdict=verdict(built.summary),
        findings=list(findings(built.summary)),
        origin=built.data.comments,
        parameters=built.spec.parameters if built.spec else {},
        sections=list(sections(built)),
    )
