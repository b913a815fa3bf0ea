"""The HTML report, and the plots that it shares with the commands."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...wording import findings, verdict

if TYPE_CHECKING:
    from ...models.build import Built

MARK = b'<meta name="generator" content="nutl-export'


def report_html(built: "Built") -> str:
    """One page that needs no other file."""
    from jinja2 import Environment

    from ...sources.networks import SIGNATURE
    from .model_plots import sections

    record = built.record
    template = Path(__file__).with_name("page.html").read_text("utf-8")
    return (
        Environment(autoescape=True)
        .from_string(template)
        .render(
            signature=SIGNATURE,
            summary=record.summary,
            verdict=verdict(record.summary),
            findings=list(findings(record.summary)),
            origin=built.data.comments,
            parameters=record.parameters,
            sections=list(sections(built)),
            z0=record.z0.tolist(),
        )
    )
