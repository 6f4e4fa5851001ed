"""Results as text and HTML tables."""

from typing import Any


def point_text(point: Any) -> str:
    return f"{point.kind} {point.values} {point.info}"


def result_text(result: Any) -> str:
    return "\n".join(map(point_text, result.points()))


point_html = point_text
result_html = result_text
