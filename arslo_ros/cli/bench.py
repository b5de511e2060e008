"""`arslo bench`: picks the benchmark. Only the chosen one pays for its imports."""

import argparse
import importlib
from collections.abc import Iterable
from typing import Any

# Each is a module of `arslo_ros.benchmark` with `add_arguments(parser)` and `run(arguments)`.
BENCHMARKS = {
    "regret": (
        "regret.command",
        "regret and safety of Arslo and its rivals, on common disturbances",
    ),
    "tuned": ("regret.hindsight", "against certainty equivalence tuned in hindsight"),
    "safe": ("regret.safe.command", "against the best safe certainty equivalence of each plant"),
    "dean": ("regret.protocols.dean", "the protocol of Dean et al., with paired differences"),
    "medlq": (
        "regret.protocols.medlq",
        "the protocol of MED-LQ's public code, with paired differences",
    ),
    "growth": ("paper.growth", "the exponent with which regret grows after warm-up"),
    "tradeoff": ("paper.tradeoff", "how rho_bar changes regret, peak state and updates"),
    "optimism": ("paper.optimism", "what optimism changes: the gains, and regret"),
    "field": ("regret.field", "delay, sensor noise, changing plants and nonlinear physics"),
    "machines": ("machines.command", "machines with friction and encoders, against an expert"),
    "arms": ("arms.command", "arms at their job, against today's controller, rivals and an expert"),
    "mishaps": ("machines.recovery", "glitches, pushes, blocked joints, brakes and outages"),
    "rates": ("machines.rates", "the same machine at several rates"),
    "rules": ("machines.ablation", "the effect of switching off each rule of the controller"),
    "paper": ("paper.command", "the paper's claims in long runs of each tuning, on one page"),
    "constants": (
        "paper.costs",
        "how far the scaled tuning shrinks each constant, and the effect of that",
    ),
    "claims": ("paper.claims", "test the paper's claims on seeded runs of the theory tuning"),
    "step": ("speed.step", "the time of one step against plain NumPy, and memory in a long run"),
    "solver": ("speed.solver", "the fast SDP solver and a whole update, against Clarabel"),
    "latency": ("speed.latency", "from state to command over ROS 2, against a bare echo node"),
    "analyze": ("speed.analysis_speed", "analysing a long bag, against only reading it"),
    "logs": ("logs.command", "the gains of arslo analyze for flawed logs, on the true plant"),
}


class _LazyParser(argparse.ArgumentParser):
    """A benchmark's parser, which loads its options when it is first asked to parse."""

    def __init__(self, *, module: str, **options: Any) -> None:
        super().__init__(**options)
        self._module = module

    def parse_known_args(self, args: Iterable[str] | None = None, namespace: Any = None) -> Any:
        benchmark = importlib.import_module(f"arslo_ros.benchmark.{self._module}")
        benchmark.add_arguments(self)
        self.set_defaults(run_benchmark=benchmark.run)
        return super().parse_known_args(list(args or ()), namespace)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add one subcommand a benchmark."""
    benchmarks = parser.add_subparsers(required=True, metavar="BENCHMARK", parser_class=_LazyParser)
    for name, (module, summary) in BENCHMARKS.items():
        benchmarks.add_parser(name, module=module, help=summary, description=summary)


def run(arguments: argparse.Namespace) -> int:
    """Run the chosen benchmark and return its exit status."""
    return int(arguments.run_benchmark(arguments))
