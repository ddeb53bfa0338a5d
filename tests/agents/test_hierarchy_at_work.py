"""What the agents say, and who does the work."""

from functools import partial

import pytest
from searching import OPTIMUM_KW, solve, start_bench, study

from tieswitch.agents.agent import AgentSettings
from tieswitch.agents.team import Team
from tieswitch.network.conditions import Conditions


def converse(name, seed=0):
    bench, messages = start_bench(study(name).problem), []
    team, start = Team(bench, seed), bench.score
    carry = partial(team.carry_directly, record=messages.append)
    outcome = team.decide(0, Conditions(), bench.plan, carry)
    bench.visit(outcome.plan)
    return team, outcome, messages, start.loss_kw - bench.score.loss_kw


@pytest.mark.parametrize("name", ["zhang119", "mantovani136", "unbalanced25-day"])
def test_agents_move_only_what_is_theirs_and_the_savings_add_up(name):
    team, outcome, _, saving_kw = converse(name)
    parts = {part.name: part for part in team.hierarchy.walk()}
    tie_names = team.context.vocabulary.tie_names
    for finding in outcome.findings:
        part = parts[finding.agent]
        allowed = part.all_ties if finding.search == "chain" else part.ties
        assert {move.tie for move in finding.moves} <= {tie_names[tie] for tie in allowed}
    assert sum(finding.saving_kw for finding in outcome.findings) == pytest.approx(saving_kw)
    assert sum(f.saving_kw for f in outcome.findings if f.level == 0) > saving_kw / 2


def test_messages_follow_the_hierarchy_and_answer_earlier_ones():
    team, outcome, messages, _ = converse("zhang119")
    parent = {part.name: part.parent or "operator" for part in team.hierarchy.walk()}
    assert (messages[0].type, messages[-1].type) == ("start", "decision")
    seen = {None}
    for message in messages:
        goes_down = message.type in ("start", "boundary")
        below, above = (message.recipient, message.sender)[:: 1 if goes_down else -1]
        assert parent[below] == above
        assert message.reply_to in seen
        assert message.id not in seen
        seen.add(message.id)
    assert max(finding.round for finding in outcome.findings) == outcome.rounds - 1


def test_every_level_and_further_rounds_are_needed():
    def loss_kw(**settings):
        problem = study("mantovani136").problem
        return solve(problem, "agents", settings=AgentSettings(**settings)).score.loss_kw

    merged_once = loss_kw(upper_moves="none", max_rounds=1)
    exchanged_once = loss_kw(upper_moves="exchange", max_rounds=1)
    exchanged = loss_kw(upper_moves="exchange")
    assert merged_once > exchanged_once > exchanged > loss_kw()
    assert loss_kw() == pytest.approx(OPTIMUM_KW["mantovani136"], abs=0.006)


def test_a_parent_drops_a_finding_that_would_close_a_loop_or_lose_more():
    team, _, messages, _ = converse("baran33")
    root = team.agents["root"]
    asked = root.receive(messages[0])
    honest = next(m for m in messages if m.type == "proposal" and m.payload.findings)
    finding = honest.payload.findings[0]
    cutting_off = finding.moves[0].model_copy(update={"open": "1"})
    harmful = honest.payload.model_copy(
        update={"findings": [finding.model_copy(update={"moves": [cutting_off], "saving_kw": 99})]}
    )
    for question in asked:
        answers = root.receive(
            honest.model_copy(update={"sender": question.recipient, "payload": harmful})
        )
    assert "1" not in answers[0].payload.state.open
