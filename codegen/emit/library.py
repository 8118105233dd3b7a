"""Generates a design's C library: one header and one source file."""

import functools
from dataclasses import dataclass
from typing import Any

import jinja2
import numpy as np

from isoline.codegen.design import Design
from isoline.codegen.emit.banner import banner_context
from isoline.codegen.emit.block_plan import BlockPlan, plan_blocks
from isoline.codegen.emit.c_style import align_member_comments, wrap_long_lines
from isoline.codegen.emit.fingerprint import fingerprint
from isoline.codegen.emit.render import Renderer, template_environment, tidy
from isoline.models.core import stage as stage_constants
from isoline.models.core.graph import Graph, Tap
from isoline.models.core.wiring import Wiring
from isoline.models.core.words import Word

# The hash is that of the untraced C in this form. Neither setting changes what the step function computes.
_HASHED_FORM = {"prefix": "isoline", "multi_lead": False}
_HASH_TO_COME = "@@HASH@@"  # as wide as the digits that replace it


@dataclass(frozen=True, eq=False)
class Library:
    """The generated C, and what a program that calls it must know."""

    design: Design
    files: dict[str, str]
    prefix: str
    design_hash: int
    delay_samples: int
    delay_line_bytes: int
    sample_dtype: np.dtype[Any]
    output_dtype: np.dtype[np.void]
    stage_names: tuple[str, ...]
    words: tuple[Word, ...]
    taps: tuple[Tap, ...]
    traced: bool

    @property
    def wiring(self) -> Wiring:
        return self.design.build_graph().wiring


@functools.lru_cache(maxsize=64)
def generate_library(
    design: Design, trace: bool = False, environment: jinja2.Environment | None = None
) -> Library:
    """Render a design. With `trace`, its step function also calls `<prefix>_trace` at every tap."""
    environment = environment or template_environment()
    graph = design.build_graph()
    drafts = _render(design, graph, environment, trace)
    hashed = design.model_copy(update=_HASHED_FORM)
    is_hashed_form = hashed == design and not trace
    design_hash = fingerprint((drafts if is_hashed_form else _render(hashed, graph, environment)).values())
    files = {name: text.replace(_HASH_TO_COME, f"{design_hash:08X}") for name, text in drafts.items()}
    return Library(
        design=design,
        files=files,
        prefix=design.prefix,
        design_hash=design_hash,
        delay_samples=graph.delay_samples,
        delay_line_bytes=sum(stage.delay_line_bytes for stage in graph.stages),
        sample_dtype=graph.sample_dtype,
        output_dtype=graph.output_dtype,
        stage_names=tuple(stage.name for stage in graph.stages),
        words=tuple(graph.words),
        taps=tuple(graph.taps),
        traced=trace,
    )


def _render(
    design: Design, graph: Graph, environment: jinja2.Environment, trace: bool = False
) -> dict[str, str]:
    renderer = Renderer(environment, design.prefix)
    for stage in graph.stages:
        renderer.add(stage)
    context = _context(design, graph, renderer, trace)
    header, source = (
        tidy(environment.get_template(f"core/library.{kind}.j2").render(context)) for kind in "hc"
    )
    return {
        f"{design.prefix}.h": wrap_long_lines(align_member_comments(header)),
        f"{design.prefix}.c": wrap_long_lines(source),
    }


def _context(design: Design, graph: Graph, renderer: Renderer, trace: bool) -> dict[str, Any]:
    inits = [text for section in renderer.sections.values() if (text := section.part("init"))]
    renderer.use("KEEP_BRANCH")
    if design.multi_lead:
        follower = graph.follower_nodes()
        renderer.use(next(node.stage for node in follower if node.follows_leader), "follow")
    renderer.use("FLATTEN")
    renderer.use("OUT_OF_LINE")
    blocks = plan_blocks(graph, renderer.sections, design.multi_lead)
    block_parts = [] if trace else _block_parts(blocks, renderer)
    annotators = [(*stage.gates, stage.name)[0] for stage in graph.stages if stage.annotates]
    inputs = [signal for stage in graph.stages for signal in stage.inputs]
    return {
        **banner_context(),
        "design": design,
        "design_hash": _HASH_TO_COME,
        "graph": graph,
        "prefix": design.prefix,
        "PREFIX": design.prefix.upper(),
        "constants": stage_constants,
        "sections": renderer.sections,
        # Small offsets make shorter instructions on most CPUs, so the delay line goes last.
        "members": sorted(renderer.sections.values(), key=lambda section: section.stage.delay_line_bytes),
        "helpers": renderer.helpers,
        "inits": inits,
        "blocks": blocks,
        "block_parts": block_parts,
        "always_set": {name for node in graph.nodes for name in node.stage.always_sets},
        "last_annotation": annotators[-1] if annotators else None,
        "signals_read": {signal.name for signal in (graph.baseline, graph.cleaned, *inputs)},
        "sample_rate_millihz": round(design.sample_rate_hz * 1000),
        "counts_per_volt": round(design.gain * 1000),
        "value_type": "float" if graph.value_dtype.kind == "f" else f"{graph.value_dtype.name}_t",
        "taps": {(tap.stage, tap.field): (number, tap.is_float) for number, tap in enumerate(graph.taps)},
        "trace": trace,
    }


def _block_parts(plan: BlockPlan, renderer: Renderer) -> list[str]:
    """The stages' functions that only the block path calls."""
    runs = filter(None, (plan.run, plan.follower))
    wanted = [(stage.name, "glide") for run in runs for stage in run.gliders]
    if plan.scouts and plan.scouts.clock:
        wanted.append((plan.scouts.clock.name, "shift_clock"))
    if plan.scouts and plan.scouts.leaps:
        wanted.append((plan.scouts.nodes[0].stage.name, "leap"))
    return [renderer.sections[name].part(macro) for name, macro in dict.fromkeys(wanted)]
