"""Many solves at once: each distinct one a single time, cached, on all cores or on Dask."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vrlib.errors import InputError, LoadError, SolverError, logger, require
from vrlib.exact.allocator import Allocator
from vrlib.exact.own_allocation import ask
from vrlib.experiments.audiences import Audience, scenario_of, users_of
from vrlib.experiments.cache import CODE_FINGERPRINT, Cache
from vrlib.experiments.mirrors import mirror_twin
from vrlib.model.problems import Problem
from vrlib.model.scenario import Settings
from vrlib.model.schemes import SCHEMES, Chosen, Scheme, scheme_named
from vrlib.paper.backends import default_conic_solver, require_usable
from vrlib.progress import progress
from vrlib.solving import Options, solve_problem

Outcome = dict[str, Any]
"""The proven part of `Solution.summary()`, and "sent": the column of `Solution.levels`."""

UNSERVED = ("overloaded", "undecided")
"""The statuses of a draw without a design: proven to have none, or neither found nor ruled out."""

_BATCH_COST = 400  # about a second, in solves of three users
_SERIAL_BATCHES = 2


@dataclass(frozen=True)
class Recipe:
    """Everything that decides a solve, apart from the audience."""

    settings: Settings
    scheme: str | Scheme
    solver: str
    options: Options

    @cached_property
    def digest(self) -> str:
        """Leaves out what the scheme ignores, so that points along a curve share solves."""
        scheme = scheme_named(self.scheme)
        ignored = set() if scheme.transcoding else {"transcode_power", "beta"}
        ignored |= set() if scheme.relative else {"delta"}
        options = self.options.model_dump(exclude=set() if self.is_random else {"seed"})
        conic = default_conic_solver() if self.solver == "auto" or self.is_random else None
        kind = scheme.name if scheme.name in SCHEMES else [scheme.transcoding, scheme.relative]
        settings = self.settings.model_dump(exclude=ignored)
        return _digest(json.dumps([settings, kind, self.solver, conic, options]))

    @cached_property
    def channel_digest(self) -> str:
        """Recipes that agree in this may share a channel, with its radio, and convex solves."""
        return _digest(self.settings.model_dump_json(exclude={"transcode_power", "beta", "delta"}))

    def scheme_for(self, audience: Audience) -> Scheme:
        """A user's functions run here, in their own process, and only their answers go on."""
        scheme = scheme_named(self.scheme)
        if scheme.name in SCHEMES:
            return scheme
        try:
            problem = Problem(scenario_of(self.settings, audience), scheme)
        except LoadError:  # no levels could help, as the worker will find for itself
            return replace(scheme, select=Chosen(()), allocate=None)
        sent = np.asarray(problem.fixed_selection())
        allotted = ask(problem, sent) if scheme.allocate else None
        return replace(scheme, select=Chosen.of(sent), allocate=allotted)

    def twin_of(self, audience: Audience) -> tuple[Audience, tuple[int, ...] | None]:
        """See `mirror_twin`. A user's function or Algorithm 2 might tell the two apart."""
        scheme = scheme_named(self.scheme)
        if scheme.name not in SCHEMES or self.is_random:
            return audience, None
        return mirror_twin(self.settings, audience, scheme.multicast)

    @property
    def is_random(self) -> bool:
        return self.options.method == "paper"


Task = tuple[Recipe, Audience]


def _digest(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=16).hexdigest()


class _Job(NamedTuple):
    """What a worker needs for one task. It holds none of a user's code."""

    settings: Settings
    audience: Audience
    scheme: Scheme
    solver: str
    options: Options
    channel_digest: str


def solve_all(
    tasks: Sequence[Task], workers: int | None = None, scheduler: str | None = None
) -> list[Outcome]:
    """One outcome per task. If any fails, the rest are still cached and SolverError names it."""
    for solver in {recipe.solver for recipe, _ in tasks}:
        require_usable(solver)
    keys, orders, distinct = [], [], {}
    for recipe, given in tasks:
        audience, order = recipe.twin_of(given)
        orders.append(order)
        scheme = recipe.scheme_for(audience)
        answers = "" if scheme.name in SCHEMES else (scheme.select, scheme.allocate)
        keys.append(_digest(f"{recipe.digest}{audience}{answers}"))
        distinct[keys[-1]] = _Job(
            recipe.settings, audience, scheme, recipe.solver, recipe.options, recipe.channel_digest
        )
    cache = Cache()
    outcomes = cache.read(distinct)
    missing = {key: task for key, task in distinct.items() if key not in outcomes}
    failures: dict[str, str] = {}
    with progress("Audiences", len(missing), "solve") as bar:
        for solved in _run(_batches(missing), workers, scheduler):
            failures |= {key: result for key, result in solved.items() if isinstance(result, str)}
            good = {key: result for key, result in solved.items() if key not in failures}
            cache.write(good)
            outcomes |= good
            bar.update(len(solved))
    if failures:
        job = distinct[key := next(key for key in keys if key in failures)]
        settings = job.settings.model_dump(exclude_defaults=True, exclude_none=True)
        scenario = json.dumps({"users": users_of(job.audience)} | settings)
        raise SolverError(
            f"{len(failures)} of {len(distinct)} solves failed, so no mean is reported. The first "
            f"is {job.scheme.name} on {scenario:.4000}: {failures[key]}"
        )
    if noted := [message for key in distinct for message in outcomes[key]["solver_failures"]]:
        logger.warning("%d solves needed a second attempt, such as: %s", len(noted), noted[0])
    return [_reordered(outcomes[key], order) for key, order in zip(keys, orders, strict=True)]


def _reordered(outcome: Outcome, order: tuple[int, ...] | None) -> Outcome:
    """A twin's outcome, with `sent` in the order of the audience that was asked for."""
    sent = outcome["sent"]
    return outcome | {"sent": [sent[entry] for entry in order]} if order and sent else outcome


def _batches(tasks: dict[str, _Job]) -> list[dict[str, _Job]]:
    """An audience's tasks stay together, because its schemes share convex solves."""
    by_audience: dict[Audience, dict[str, _Job]] = {}
    for key, task in tasks.items():
        by_audience.setdefault(task.audience, {})[key] = task
    batches: list[dict[str, _Job]] = []
    cost = float(_BATCH_COST)
    for audience in sorted(by_audience, key=len, reverse=True):
        if cost >= _BATCH_COST:
            batches.append({})
            cost = 0
        batches[-1] |= by_audience[audience]
        for job in by_audience[audience].values():
            slowness = 100 if job.options.method == "paper" else 1 if job.solver == "dual" else 20
            slowness *= 30 if job.settings.channel else 1
            cost += slowness * 1.6 ** min(max(len(audience) - 3, 0), 11)
    return batches


def _run(
    batches: list[dict[str, _Job]], workers: int | None, scheduler: str | None
) -> Iterator[dict[str, Any]]:
    if scheduler:
        distributed = require("distributed", extra="dask")
        try:
            client = distributed.Client(scheduler, set_as_default=False, timeout=10)
        except (OSError, ValueError) as error:
            raise InputError(f"scheduler is {scheduler!r}: cannot connect ({error})") from None
        with client:
            # Dask would read a bare dictionary as part of its task graph.
            futures = [client.submit(_Remote(batch), pure=False) for batch in batches]
            yield from (
                future.result() for future in distributed.as_completed(futures, loop=client.loop)
            )
    elif workers == 1 or len(batches) <= (1 if workers else _SERIAL_BATCHES):
        yield from (_solve_batch(batch, CODE_FINGERPRINT) for batch in batches)
    else:
        from joblib import Parallel, cpu_count, delayed

        run = Parallel(workers or cpu_count(), return_as="generator_unordered", batch_size=1)
        yield from run(delayed(_solve_batch)(batch, CODE_FINGERPRINT) for batch in batches)


class _Remote:
    def __init__(self, batch: dict[str, _Job]) -> None:
        self.arguments = batch, CODE_FINGERPRINT

    def __call__(self) -> dict[str, Any]:
        return _solve_batch(*self.arguments)


def _solve_batch(batch: dict[str, _Job], fingerprint: str) -> dict[str, Outcome | str]:
    """Each task's outcome, or the message of its failure."""
    if fingerprint != CODE_FINGERPRINT:
        raise SolverError(
            "a worker runs another version of vrlib or of its solvers; install the same versions "
            "everywhere, or restart the kernel after editing vrlib"
        )
    results: dict[str, Outcome | str] = {}
    problems: dict[tuple, Problem] = {}
    allocators: dict[tuple, Allocator] = {}
    with _one_thread():
        for key, job in batch.items():
            try:
                scenario = (job.audience, id(job.settings))  # the schemes of a point share these
                if scenario not in problems:
                    built = scenario_of(job.settings, job.audience)
                    problems[scenario] = Problem(built, job.scheme)
                problem = problems[scenario].under(job.scheme)
                # Audiences of one size have one channel, unless a user brings gains of their own.
                is_plain = all(isinstance(user, tuple) for user in job.audience)
                users = len(job.audience) if is_plain else job.audience
                shared = (users, job.channel_digest, job.solver)
                if shared not in allocators:
                    allocators[shared] = Allocator(problem.channel, job.solver)
                problem.channel = allocators[shared].channel
                solution = solve_problem(problem, allocators[shared], job.options)
                sent = solution._sent
                results[key] = solution._proven() | {"sent": sent[sent > 0].tolist()}
            except LoadError as error:
                results[key] = _unserved(job, error)
            except (InputError, SolverError) as error:
                results[key] = str(error)
    return results


def _one_thread() -> AbstractContextManager:
    """One thread gives the same rounding whatever the number of workers."""
    try:
        import scipy.linalg  # noqa: F401  (loads a second BLAS, so that it is limited too)
        from threadpoolctl import threadpool_limits
    except ImportError:  # as in a browser, which has one thread anyway
        return nullcontext()
    return threadpool_limits(1)


def _unserved(job: _Job, error: LoadError) -> Outcome:
    """An outcome with the usual keys and no numbers. Its note says what could not be carried."""
    numbers = "energy transmit transcode lower_bound gap spectral_efficiency mean_power peak_power"
    return dict.fromkeys(numbers.split(), np.nan) | {
        "status": error._status,
        "solver": job.solver,
        "method": job.options.method,
        "rests_on_highs": False,
        "notes": [str(error)],
        "solver_failures": [],
        "sent": [],
    }
