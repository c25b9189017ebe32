"""The page of `workbench papers`."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from workbench.model.next_generation import next_generation
from workbench.papers.comparison import AGREES, DIFFERS, UNCHECKED, Comparison
from workbench.papers.quantities import Value
from workbench.papers.ranking import Ranking
from workbench.papers.review import Review
from workbench.report.blocks import (
    Block,
    Callout,
    Details,
    Heading,
    Items,
    Math,
    Page,
    Paragraph,
    Strong,
    Table,
)
from workbench.report.model.model_section import equation_blocks, parameter_table
from workbench.report.numbers import exact
from workbench.report.pages.analysis_page import signed
from workbench.report.pages.simulation_figures import r0_figure, trajectory_figures


def papers_page(reviews: list[Review]) -> Page:
    method = Paragraph(
        "Every computed value comes from the model file alone, by the code that any model gets. A number "
        "agrees if it is within one unit of its last printed digit, unless its row says otherwise. Where a "
        "paper prints a formula, its value is shown. Slips like these are easy to make in long algebra, "
        "and could be traced here because the papers show their working."
    )
    sections = [block for each in reviews for block in _paper_blocks(each)]
    return Page(
        "Five papers on HPV and cervical cancer, recomputed",
        [*overview_blocks(reviews), method, *sections],
        "Each printed figure beside the computed one, and each local index beside the global ones",
    )


def overview_blocks(reviews: list[Review]) -> list[Block]:
    counts = [Counter(each.outcome for each in review.comparisons) for review in reviews]
    rows = [
        (review.paper.model, count[AGREES], count[DIFFERS], count[UNCHECKED], _share(review.ranking))
        for review, count in zip(reviews, counts, strict=True)
    ]
    columns = ["Model", "Agrees", "Differs", "Cannot be checked", "Share of range with R₀ < 1"]
    return [
        Items([(Strong(f"{review.paper.model}: "), _typeset(review.paper.finding)) for review in reviews]),
        Table(
            pd.DataFrame(rows, columns=columns),
            "Printed figures, by outcome. The share is of the range within ±20% of a paper's values. It is "
            "not a posterior probability: no data went into it.",
        ),
    ]


def comparison_rows(comparisons: list[Comparison]) -> pd.DataFrame:
    rows = [
        (
            each.figure.about + _at(each.figure.changes),
            _shown(each.printed),
            _shown(each.computed),
            each.outcome,
            _remark(each),
        )
        for each in comparisons
    ]
    return pd.DataFrame(rows, columns=["Figure", "Printed", "Computed", "Outcome", "Remark"])


def _paper_blocks(review: Review) -> list[Block]:
    model, rows = review.model, comparison_rows(review.comparisons)
    formats = {"Figure": _typeset, "Remark": _typeset, "Outcome": lambda o: Strong(o) if o == DIFFERS else o}
    blocks: list[Block] = [
        Heading(model.title),
        Paragraph(f"{model.source}."),
        Callout("In short", _typeset(review.paper.finding)),
        Math(("R0", next_generation(model).formula)),
        Details("Equations and values", [*equation_blocks(model), parameter_table(model, {})]),
        Heading("Printed and computed", 3),
        Table(rows, formats=formats),
        Heading("The simulations, redrawn", 3),
        *_simulation_blocks(review),
        Heading("Local and global sensitivity of R₀", 3),
        *_ranking_blocks(review.ranking, _printed_indices(review)),
    ]
    if review.tied:
        blocks += [
            Heading(f"The same{_at(review.paper.ties, ' with')}", 3),
            *_ranking_blocks(review.tied, {}),
        ]
    return blocks


def _simulation_blocks(review: Review) -> list[Block]:
    model, blocks = review.model, list[Block]()
    if review.paper.own_start:
        start = ", ".join(f"{name} = {exact(float(value))}" for name, value in model.initial.items())
        blocks.append(Paragraph(f"The paper gives no initial state. This one is our choice: {start}."))
    for k, (drawn, table) in enumerate(zip(review.paper.simulations, review.simulations, strict=True), 1):
        name, caption = f"{review.paper.model}-{k}", f"After the paper's {drawn.about}{_at(drawn.changes)}."
        if drawn.r0:
            blocks.append(r0_figure(model, table, name, caption))
        else:
            start = " The initial state is our choice." if review.paper.own_start else ""
            blocks += trajectory_figures(model, table, name, caption + start)
    return blocks


def _ranking_blocks(ranking: Ranking, printed: dict[str, str]) -> list[Block]:
    table = ranking.table
    frame = pd.DataFrame(
        {
            "Parameter": table["parameter"].map(Math),
            "Printed index": table["parameter"].map(printed),
            "Local index": table["local"],
            "PRCC": table["prcc"],
            "Sobol first order": table["S1"],
            "Sobol total": table["ST"],
        }
    ).dropna(axis="columns", how="all")
    margin = max((table["ST_high"] - table["ST"]).max(), 0.001)
    idle = f" No effect: {', '.join(ranking.no_effect)}." if ranking.no_effect else ""
    caption = (
        "Each parameter is uniform within ±20% of its value, with shares capped at 1. "
        f"Totals are within ±{margin:.3f}.{idle}{'' if printed else ' The paper prints no such indices.'}"
    )
    formats = {"Local index": signed, "PRCC": "{:+.3f}".format} | dict.fromkeys(
        frame.columns[-2:], "{:z.3f}".format
    )
    share = (
        f"R₀ is below 1 in {_share(ranking)} of this range. That is a share of the parameter range, not a "
        "posterior probability."
    )
    return [Table(frame, caption, formats), Paragraph(" ".join([*_changes(ranking, printed), share]))]


def _changes(ranking: Ranking, printed: dict[str, str]) -> list[str]:
    totals = dict(zip(ranking.table["parameter"], ranking.table["ST"], strict=True))
    moves = [f"{a} overtakes {b}" for a, b in ranking.overtaken]
    moves += [f"{a} leads {b}, its local equal" for a, b in ranking.untied]
    sentences = [
        f"Over the whole range the ranking changes: {'; '.join(moves)}."
        if moves
        else "The Sobol totals rank the parameters as the local indices do."
    ]
    sentences += [
        f"The total of {name} is {totals[name]:.2f}, where its local index suggests {share:.2f}."
        for name, share in ranking.shifted.items()
    ]
    leader = next(iter(totals))
    sizes = {name: abs(float(text)) for name, text in printed.items() if text[-1].isdigit()}
    if printed and leader not in printed:
        sentences.append(f"The paper gives no index for {leader}, which comes first here.")
    elif leader in sizes and (ahead := [name for name in sizes if sizes[name] > sizes[leader]]):
        sentences.append(f"The printed indices put {leader} behind {', '.join(ahead)}; here it comes first.")
    return sentences


def _printed_indices(review: Review) -> dict[str, str]:
    figures = review.paper.figures
    return {each.of[0]: each.printed for each in figures if each.compute == "index" and each.printed}


def _share(ranking: Ranking) -> str:
    share = ranking.share_below_1
    return f"{share:.0%}" if 0.01 <= share <= 0.99 or share in (0, 1) else f"{share:.2%}"


def _remark(comparison: Comparison) -> str:
    figure = comparison.figure
    margin = f"Within {exact(figure.within)}." if figure.within and figure.within >= 1e-6 else ""
    reason = figure.cause if comparison.outcome == DIFFERS else margin
    return f"{reason} {figure.note}".strip()


def _shown(value: Value) -> str:
    if isinstance(value, str):
        return value
    # Thousands are left unmarked, as commas part the numbers of a state.
    return ", ".join(f"{x:.0f}" if abs(x) >= 1e5 else f"{x:.6f}".rstrip("0").rstrip(".") for x in value)


def _at(changes: Mapping[str, float | str], lead: str = ", at") -> str:
    pairs = (
        f"{name} = {value if isinstance(value, str) else exact(value)}" for name, value in changes.items()
    )
    return f"{lead} {', '.join(pairs)}" if changes else ""


def _typeset(text: str) -> str:
    return text.replace("R0", "R₀")
