"""One legend for all the panels of a figure, clear of the curves."""

from matplotlib.figure import Figure

WORDS = {"invalid": "no profile: D ≤ 0", "maxwell": "Maxwell state", "equal_energy": "equal energy"}


def legend_below(figure: Figure) -> None:
    """Replace the panels' legends by one that has each entry once."""
    entries = {}
    for ax in figure.axes:
        if legend := ax.get_legend():
            entries |= dict(zip((text.get_text() for text in legend.get_texts()), legend.legend_handles, strict=True))
            legend.remove()
    labels = [WORDS.get(label, label) for label in entries]
    columns = min(len(labels), int(figure.get_figwidth() / 1.4))
    figure.legend(list(entries.values()), labels, loc="outside lower center", ncols=columns, frameon=False)
