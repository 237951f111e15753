"""A plan's answer in sentences, for the terminal, the report and the app."""

from typing import Any

from pipeline_ml.evidence.inline.dig_list import counts_in_words
from pipeline_ml.planning.plan import Plan
from pipeline_ml.tables.cells import counted


def about_usd(amount: float) -> str:
    """An estimate, to three figures."""
    return f"${float(f'{amount:.3g}'):,.0f}"


def _headline(values: dict[str, Any]) -> str:
    spend = f"${values['spend_usd']:,.0f}"
    if (budget := values.get("budget_usd")) is not None:
        spend += f" of ${budget:,.0f}"
    among = f"{values['selected']:,} of {counted(values['segments'])}"
    if "last_year" in values:
        years = " to ".join(map(str, sorted({values["year"], values["last_year"]})))
        return f"For {years}, spend {spend} on {among}."
    return (
        f"In {values['year']}, assess {among} ({values['selected_mi']:,.1f} miles in "
        f"{counted(values['jobs'], 'job')}) for {spend}."
    )


def _rules(values: dict[str, Any]) -> str:
    cost = f"${values['required_cost_usd']:,.0f}"
    if values.get("shortfall_usd"):
        words = f"NOT ENOUGH: required work costs {cost}. Doing it all on time needs "
        words += f"${values['shortfall_usd']:,.0f} more."
        if "required_late_cost_usd" in values:
            words += (
                f" Work that costs ${values['required_late_cost_usd']:,.0f} is late or unfunded."
            )
    elif values.get("assessments_only"):
        words = f"Required assessments are funded, for {cost}. Repairs are NOT in this plan."
    elif values.get("dig_list_unplaced"):
        words = f"NOT ALL required work is planned. That on the scored segments costs {cost}."
    elif values["required_cost_usd"]:
        words = f"All required work that can be planned is funded, for {cost}."
    else:
        words = "The records show no required work that can be planned."
    if values["required_unfunded"] and not values.get("shortfall_usd"):
        words += f" No tool fits {counted(values['required_unfunded'])} with an assessment due."
    if values["required_by_findings"]:
        words += " Work that findings call for counts as required, after that of the rules."
    if values["unverified"]:
        words += f" The records leave {counted(values['unverified'])} in doubt."
    return words


def _digs(values: dict[str, Any]) -> str:
    words = f"Dig list: {counts_in_words(values)}, of which {values['dig_list_planned']:,} are "
    words += f"planned. The plan has {counted(values['other_digs'], 'other dig')}."
    if unplaced := values["dig_list_unplaced"]:
        words += f" Another {unplaced:,} on the list lie on no scored segment."
    return words


def _benefit(values: dict[str, Any]) -> str:
    low, high = values["loss_removed_low_usd"], values["loss_removed_high_usd"]
    spread = "range unknown" if None in (low, high) else f"{about_usd(low)} to {about_usd(high)}"
    people = "counted" if values["counts_people"] else "not counted"
    words = (
        f"It removes about {about_usd(values['loss_removed_usd'])} of expected loss ({spread}), "
    )
    words += f"with people {people}."
    if (gap := values.get("optimality_gap")) is not None:
        words += f" That is proven within {max(gap, 1e-4):.2%} of the best plan"
        gain = values.get("gain_over_risk_ranking_usd", 0)
        words += (
            f", and {about_usd(gain)} more than working down the risk ranking."
            if gain >= 1
            else "."
        )
    past_usd = 0
    if "break_even_spend_usd" in values and not values["shortfall_usd"]:
        past_usd = values["spend_usd"] - values["break_even_spend_usd"]
    if (below_usd := values.get("spend_below_cost_usd", past_usd)) > 0:
        words += f"\nAbout {about_usd(below_usd)} is optional work that costs more than it removes."
    return words


def _unspent(values: dict[str, Any]) -> str:
    words = "The whole budget is spent."
    if reasons := values["unspent_reasons"]:
        words = f"${values['unspent_usd']:,.0f} is left unspent: {'; '.join(reasons)}."
    if values["passed_over"] and (multiple := values["max_cost_multiple"]):
        words += (
            f"\nPassed over, at more than {multiple:g} times the loss removed: "
            f"{counted(values['passed_over'], 'optional job')} for "
            f"{about_usd(values['passed_over_cost_usd'])}. "
            "budget.max_cost_multiple sets that limit."
        )
    return words


def _robustness(plan: Plan) -> str:
    if "sensitivity" not in plan.tables:
        return "What is due does not depend on the assumed prices or detection shares."
    kept = plan.tables["sensitivity"].groupby("assumption")["spend_kept"].min()
    return (
        f"With prices halved or doubled, at least {kept['prices']:.0%} of this spend would still "
        f"be chosen; with detection shares, {kept['detection_shares']:.0%}."
    )


def plan_sentences(plan: Plan) -> list[str]:
    """What is spent, whether required work is funded, and then the rest."""
    values = plan.values
    sentences = [_headline(values), _rules(values)]
    if "dig_list_digs" in values:
        sentences.append(_digs(values))
    sentences.append(_benefit(values))
    if "unspent_usd" in values:
        sentences.append(_unspent(values))
    if values["spend_usd"]:
        sentences.append(_robustness(plan))
    return sentences
