"""Lists the stages of a replan, and the transitions between them. `resolver` acts on them."""

from enum import Enum, auto


class ResolveStage(Enum):
    """Says which schedule is due next, and what the search is doing."""

    SETTLED = auto()  # nothing is owed, and no search runs
    EVOLVING = auto()  # nothing is owed, and the search goes on at low priority
    REVIEWING = auto()  # the clock has upset the plan: a search runs, and only a gain is published
    RETIMING_DUE = auto()  # reports close to the plan await a re-timed final
    REPAIR_DUE = auto()  # events await a repair, and a search after it
    SEARCHING = auto()  # the repair is out, and a final is owed
    # In a flood, events no longer stop the search, or none would ever end.
    FLOODED = auto()  # as SEARCHING
    FLOODED_REPAIR_DUE = auto()  # events await a repair, while the search runs on the floor before them
    OUTDATED = auto()  # their repair is out, and what that search finds must be re-timed
    CATCHING_UP = auto()  # a new search has followed an outdated one, and the next event must wait for a final


class Stimulus(Enum):
    """Names something that can move a replan to another stage."""

    EVENT = auto()  # one that calls for a search has been committed
    REPORT = auto()  # one that the plan all but foresaw has been committed
    START_OVER = auto()  # something other than an event has changed, or failed
    DRIFT = auto()  # re-timings or the clock have carried the plan far from the last search
    ANSWERED = auto()  # the repair or the re-timing is published
    FLOOD = auto()  # no search has been let finish for too long
    FINAL = auto()  # a final is published, though no search has ended
    SEARCH_ENDED = auto()
    QUIET = auto()  # the floor has been left alone, and the search may still gain
    IMPOSED = auto()  # a planner's own schedule is published as final


_S, _T = ResolveStage, Stimulus
_NEWS = (_T.EVENT, _T.REPORT)
_FROM_ANY = {_T.START_OVER: _S.REPAIR_DUE, _T.IMPOSED: _S.SETTLED}
_AT_REST = {_T.EVENT: _S.REPAIR_DUE, _T.REPORT: _S.RETIMING_DUE}
_STOPS_THE_SEARCH = dict.fromkeys(_NEWS, _S.REPAIR_DUE)
_SPARES_THE_SEARCH = dict.fromkeys(_NEWS, _S.FLOODED_REPAIR_DUE)

TRANSITIONS: dict[ResolveStage, dict[Stimulus, ResolveStage]] = {
    _S.SETTLED: _AT_REST | {_T.DRIFT: _S.REVIEWING, _T.QUIET: _S.EVOLVING},
    _S.EVOLVING: _AT_REST | {_T.DRIFT: _S.REVIEWING, _T.SEARCH_ENDED: _S.SETTLED},
    _S.REVIEWING: _STOPS_THE_SEARCH | {_T.SEARCH_ENDED: _S.SETTLED},
    _S.RETIMING_DUE: _AT_REST | {_T.DRIFT: _S.REPAIR_DUE, _T.ANSWERED: _S.SETTLED},
    _S.REPAIR_DUE: _STOPS_THE_SEARCH | {_T.ANSWERED: _S.SEARCHING, _T.FINAL: _S.SETTLED},
    _S.SEARCHING: _STOPS_THE_SEARCH | {_T.FLOOD: _S.FLOODED, _T.SEARCH_ENDED: _S.SETTLED},
    _S.FLOODED: _SPARES_THE_SEARCH | {_T.SEARCH_ENDED: _S.SETTLED},
    _S.FLOODED_REPAIR_DUE: _SPARES_THE_SEARCH | {_T.ANSWERED: _S.OUTDATED},
    _S.OUTDATED: _SPARES_THE_SEARCH | {_T.SEARCH_ENDED: _S.CATCHING_UP},
    _S.CATCHING_UP: {_T.FINAL: _S.FLOODED, _T.SEARCH_ENDED: _S.SETTLED},
}

AT_REST = frozenset({_S.SETTLED, _S.EVOLVING})
OWES_NOTHING = AT_REST | {_S.REVIEWING}
UNANSWERED = frozenset({_S.RETIMING_DUE, _S.REPAIR_DUE, _S.FLOODED_REPAIR_DUE})
IN_A_FLOOD = frozenset({_S.FLOODED, _S.FLOODED_REPAIR_DUE, _S.OUTDATED, _S.CATCHING_UP})


def next_stage(stage: ResolveStage, trigger: Stimulus) -> ResolveStage:
    """Return the stage that follows. Raises RuntimeError for what cannot happen in this stage."""
    if (following := TRANSITIONS[stage].get(trigger) or _FROM_ANY.get(trigger)) is None:
        raise RuntimeError(f"{trigger.name} cannot happen while {stage.name}")
    return following
