"""Every link of a scenario, for any place of its users."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from pinchwave._arrays import library_of
from pinchwave._types import Complexes, Floats
from pinchwave.scenario import ChannelTable, Scenario, Waveguide
from pinchwave.scenario.path_factor import factors_in

from .drawn import Room, Scene, draw_channels
from .equation import point_on, waves
from .equation import responses as plain_responses
from .factor_table import NO_FACTORS, FactorTable, joined
from .feeds import Feeds, Layout, channels_of, made_feasible, responses
from .guide import EQUAL, Guide, directly_fed
from .link import Link
from .randomness import WIDEST_DRAW, Block, Draws, Randomness, Sizes, draws_of
from .response import ROW, Paths, aim

_NO_EXACT_FACTORS = np.empty((0, 0, 0), complex)
_MOST_VARIABLES = 4e6  # random numbers in a block of draws, which take 8 bytes each
_PART_ENTRIES = 2**16  # channel entries worked out at a time, so that they stay in the processor's cache
_MOST_PART_DRAWS = 5500  # likewise, since each draw has working memory beside its entries
_LEAST_PART_DRAWS = 32  # fewer would not fill the vectorised loops


@dataclass(frozen=True, eq=False)
class Network:
    """The feeds, how they are fed, and for each user its link from the first guide."""

    layout: Layout
    users: list[Link]
    feeding: str
    randomness: Randomness
    waveguides: Sequence[Waveguide | None]  # as each guide was stated; None for a conventional array

    @classmethod
    def of(cls, scenario: Scenario) -> "Network":
        """The network of a scenario."""
        layout = Layout.of(scenario)
        users = [Link.of(scenario, 0, user, layout.wholes[0]) for user in range(len(scenario.user))]
        feeding = scenario.feeding if len(layout.feeds) > 1 else "multiplex"
        return cls(layout, users, feeding, Randomness.of(scenario), scenario.waveguide)

    @property
    def feeds(self) -> list[Guide]:
        """The feeds."""
        return self.layout.feeds

    @cached_property
    def sizes(self) -> list[int]:
        """Each user's number of antennas."""
        return [link.size for link in self.users]

    @property
    def shape(self) -> tuple[int, int, int]:
        """(users, antennas, signals)."""
        return len(self.users), max(self.sizes), len(self.feeds) if self.feeding == "multiplex" else 1

    def link(self, feed: int, user: int) -> Link:
        """The link from one feed to one user, with positions counted from that feed."""
        if self.users[user].guide is self.feeds[feed]:
            return self.users[user]
        link = self.users[user].on(self.feeds[feed], self.waveguides[self.layout.owners[feed]])
        start = self.layout.starts[feed]
        if start and link.table is not None:
            return replace(link, table=ChannelTable(link.table.positions - start, link.table.coefficients))
        return link

    def at(self, antennas: Floats) -> "Network":
        """The same network with the antennas (antennas, 3) elsewhere, one user's after another's."""
        ends = pairwise([0, *accumulate(len(link.antennas) for link in self.users[:-1]), None])
        users = [link.at(antennas[first:end]) for link, (first, end) in zip(self.users, ends, strict=True)]
        return Network(self.layout, users, self.feeding, self.randomness, self.waveguides)

    def alone(self, feed: int, guide: Guide) -> "Network":
        """One feed by itself, as `guide` has it, with positions counted from that feed."""
        users = [replace(self.link(feed, user), guide=guide) for user in range(len(self.users))]
        layout = Layout([guide], np.arange(1), np.zeros(1), [guide])
        stated = [self.waveguides[self.layout.owners[feed]]]
        return Network(layout, users, "multiplex", self.randomness.on(stated), stated)

    def for_user(self, user: int) -> "Network":
        """The network with one of its users alone."""
        random = replace(self.randomness, location_errors=self.randomness.location_errors[user : user + 1])
        return replace(self, users=[self.users[user]], randomness=random)

    def as_array(self, lines: Sequence[Guide], places: Sequence[Floats], feeding: str) -> "Network":
        """Conventional antennas at `places` along `lines`. Each is a feed of its own, with no guide's loss or phase."""
        here, stated = np.zeros((1, 2)), [None] * len(lines)
        wholes = [directly_fed(line)._replace(pinches=1, auto=False, radiation=EQUAL, radiated=1.0) for line in lines]
        wholes = [line._replace(free=here, allowed=here, earliest=here[0, :1], latest=here[0, :1]) for line in wholes]
        owners, starts = np.repeat(np.arange(len(lines)), list(map(len, places))), np.concatenate(places)
        feeds = [
            wholes[line]._replace(feed=tuple((wholes[line].feed + start * np.array(wholes[line].axis)).tolist()))
            for line, start in zip(owners, starts, strict=True)
        ]
        layout, feeding = Layout(wholes, owners, starts, feeds), feeding if len(feeds) > 1 else "multiplex"
        return Network(layout, self.users, feeding, self.randomness.on(stated), stated)

    def made_feasible(self, positions: Floats) -> Floats:
        """The nearest placements (batch, pinches) that are ascending on each feed and keep every rule."""
        return made_feasible(self._guides, np.hstack([np.sort(x, axis=1) for x in self.layout.split(positions)]))

    def random_placements(self, random: np.random.Generator, count: int) -> Floats:
        """So many feasible placements, from uniform positions on each feed."""
        lengths = np.repeat([guide.length for guide in self.feeds], self.layout.counts)
        return self.made_feasible(self.layout.offsets + random.random((count, len(lengths))) * lengths)

    @cached_property
    def has_factors(self) -> bool:
        """Whether any path has a `PathFactor`."""
        return any(link.factors.of_room for link in self.users) or any(map(factors_in, self.waveguides))

    def channels(self, positions: Floats, amplitudes: Floats | None = None) -> Complexes:
        """H (batch, users, antennas, feeds) for `positions` (batch, pinches), at the stated places and the carrier."""
        amplitudes = self.layout.amplitudes(positions) if amplitudes is None else amplitudes
        if not (self.has_factors or self.layout.has_two_ports):
            return channels_of(self._guides, positions, amplitudes)
        return np.add.reduceat(self.terms(positions, amplitudes), self.layout.records["first_pinch"], axis=-1)

    def terms(self, positions: Floats, amplitudes: Floats) -> Complexes:
        """Each pinch's part of H, shaped (batch, users, antennas, pinches)."""
        (users, antennas, _), x = self.shape, np.nan_to_num(positions)
        parts = [responses(self._guides, feed, own.ravel()) for feed, own in enumerate(self.layout.split(x))]
        a = np.concatenate([(p[::2] + 1j * p[1::2]).reshape(users * antennas, len(x), -1) for p in parts], axis=-1)
        weights, terms = self._weights(positions, amplitudes), np.zeros(a.shape, complex)
        for weight, backward in zip(weights, (False, True), strict=False):
            if self.has_factors:
                weight = weight * self._exact_factors(x.T, backward=backward).transpose(1, 2, 0)
            terms += a * weight
        return np.asarray(terms.swapaxes(0, 1).reshape(len(x), users, antennas, -1))

    def plain_terms(self, positions: Any, amplitudes: Any, antennas: Any) -> Any:
        """`terms` by the specification, which takes tensors too, for `antennas` (batch or 1, antennas, 3)."""
        xp, split, users = library_of(positions), self.layout.split, []
        sizes = self.sizes if len(self.users) > 1 else [antennas.shape[1]]
        places = split(xp.where(xp.isnan(positions), 0.0, positions))
        weights = self._weights(positions, amplitudes)
        for user, size in enumerate(sizes):
            points, terms = antennas[:, sum(sizes[:user]) :][:, :size], xp.zeros_like(positions[:, None])
            links = [self.link(feed, user) for feed in range(len(self.feeds))]
            for weight, backward in zip(weights, (False, True), strict=False):
                a = [
                    plain_responses(link.guide, x - start, points, link.boxes, link.factors._replace(backward=backward))
                    for link, x, start in zip(links, places, self.layout.starts.tolist(), strict=True)
                ]
                terms = terms + weight[:, None] * xp.concat(a, axis=-1)
            users.append(xp.concat([terms, *[xp.zeros_like(terms[:, :1])] * (max(sizes) - size)], axis=1))
        return xp.stack(users, axis=1)

    def _weights(self, positions: Floats, amplitudes: Floats) -> list[Any]:
        """The weights (batch, pinches) on a(x) for the forward wave, and for any backward one. Any order will do."""
        if not self.layout.has_two_ports:
            return [amplitudes]
        xp, split, found = library_of(positions), self.layout.split, []
        for guide, x, alpha in zip(self.feeds, split(positions), split(amplitudes), strict=True):
            order, alpha = xp.argsort(x, axis=1), xp.broadcast_to(alpha, x.shape)
            both = xp.stack(waves(guide, *(xp.take_along_axis(own, order, axis=1) for own in (x, alpha)))[:2])
            found.append(xp.take_along_axis(both, xp.argsort(order, axis=1)[None], axis=2))
        return list(xp.concat(found, axis=2)[: 1 + self.layout.reflects])

    def s_parameters(self, positions: Floats, amplitudes: Floats) -> Complexes:
        """S11 and S21 of each feed with its ascending pinches, shaped (2, batch, feeds)."""
        split = self.layout.split
        own = zip(self.feeds, split(positions), split(amplitudes), self.layout.starts, strict=True)
        return np.stack([waves(guide, x - start, alpha)[2:] for guide, x, alpha, start in own], axis=-1)

    def _exact_factors(self, x: Floats, draws: Draws | None = None, backward: bool = False) -> Complexes:
        """The factors (pinches, rows, cases) for `x` (pinches, cases), where the cases may be `draws` with errors."""
        shifts = draws.shifts if draws else np.zeros((len(self.users), 3, 1))
        wavelength = 1 / draws.per_metre if draws else self.feeds[0].wavelength
        out = np.ones((len(x), *self.shape[:2], max(x.shape[1], shifts.shape[2])), complex)
        for feed, record in enumerate(self.layout.records):
            own = slice(record.first_pinch, record.end_pinch if feed + 1 < len(self.feeds) else None)
            for user, size in enumerate(self.sizes):
                link, antenna = self.link(feed, user), self.users[user].antennas[:, None] + shifts[user].T
                pinch = point_on(link.guide, x[own, None] - record.start)
                factors = link.factors._replace(backward=backward)
                out[own, user, :size] = factors.between(link.guide, pinch, antenna, wavelength)
        return out.reshape(len(x), -1, out.shape[-1])

    def drawn(self, positions: Floats, amplitudes: Floats | None, block: Block) -> Iterator[Complexes]:
        """H (draws, users, antennas, feeds) of one placement in a block of draws, a part at a time."""
        shares = self.layout.amplitudes(positions[None])[0] if amplitudes is None else amplitudes
        network, used = self, ~np.isnan(positions)
        if self.layout.auto:
            network = replace(self, layout=self.layout.with_counts(self.layout.counts_in(positions)) or self.layout)
        scene, shape = network._scene(network._guides, block), (*self.shape[:2], len(self.feeds))
        entries = math.prod(shape[:2]) * (len(positions) if self.has_factors else shape[2])
        step = min(max(_PART_ENTRIES // entries, _LEAST_PART_DRAWS), _MOST_PART_DRAWS)
        for start in range(0, block.count, step):
            draws = scene.draws if step >= block.count else scene.draws.part(start, start + step)
            part = scene._replace(draws=draws, factors=network._drawn_factors(positions[used], draws))
            channels = np.empty((len(draws.per_metre), *shape), complex)
            draw_channels(part, positions[used], shares[used], channels)
            yield channels

    def _drawn_factors(self, x: Floats, draws: Draws) -> Complexes:
        """`Scene.factors` for one placement."""
        if not self.has_factors:
            return _NO_EXACT_FACTORS
        places = x[:, None] + (draws.position_errors if len(draws.position_errors) else 0.0)
        return self._exact_factors(places, draws if len(draws.shifts) else None)

    def guides(self, scale: float | Floats) -> Feeds:
        """The network as the search takes it: with aggregated feeds on one signal, and each user's a(x) scaled."""
        guides, feeds, rows = self._guides, self._guides.feeds.copy(), self._guides.rows.copy()
        if self.feeding == "aggregate":
            feeds["signal"], feeds["first_shared"], feeds["end_shared"] = 0, 0, len(guides.latest)
            scale = scale / np.sqrt(len(feeds))
        scales = np.full(len(self.users), scale).repeat(max(self.sizes))
        rows["scale"] *= scales
        measured = guides.measured * np.repeat(scales, 2)[:, None] if guides.measured.size else guides.measured
        return guides._replace(feeds=feeds, rows=rows, factors=self._factor_table, measured=measured)

    @cached_property
    def _factor_table(self) -> FactorTable:
        """A table for each row of each feed, and with reflection the same again for the backward wave."""
        if not self.has_factors:
            return NO_FACTORS
        links = [self.link(feed, user) for feed in range(len(self.feeds)) for user in range(len(self.users))]
        links += [link.mirrored() for link in links if self.layout.reflects]
        rows = max(self.sizes), 3  # a user with fewer antennas repeats them, for its rows of zeros
        return joined([link.factor_table(np.resize(link.antennas, rows)) for link in links])

    def scene(self, scale: float | Floats, block: Block) -> Scene:
        """`guides` with a block of random draws."""
        return self._scene(self.guides(scale), block)

    @cached_property
    def _draw_sizes(self) -> Sizes:
        pinches = np.bincount(self.layout.owners, self.layout.counts).astype(int).tolist()
        return Sizes(len(self.users), max(self.sizes), len(self.feeds), tuple(pinches))

    @property
    def most_draws(self) -> float:
        """How many draws a block may have, to fit in memory."""
        return _MOST_VARIABLES / max(sum(map(math.prod, self.randomness.shapes(self._draw_sizes))), 1)

    def _scene(self, guides: Feeds, block: Block) -> Scene:
        return Scene(guides, self._room, draws_of(self.randomness, self._draw_sizes, block), _NO_EXACT_FACTORS)

    @cached_property
    def _room(self) -> Room:
        (points, present), random = self._points, self.randomness
        centres = points.sum(axis=1) / np.maximum(present.sum(axis=1, keepdims=True), 1)
        reach = WIDEST_DRAW * (np.max(random.location_errors, axis=1) + max(random.position_errors))
        tabled = np.array([link.table is not None for link in self.users])
        return Room(points.reshape(-1, 3), tabled, centres, reach, self.users[0].boxes)

    @cached_property
    def _points(self) -> tuple[Floats, np.typing.NDArray[np.bool_]]:
        """The antennas (users, antennas, 3), and which of those entries stand for one."""
        shape = len(self.users), max(self.sizes)
        points, present = np.zeros((*shape, 3)), np.zeros(shape, bool)
        for user, link in enumerate(self.users):
            points[user, : len(link.antennas)], present[user, : len(link.antennas)] = link.antennas, True
        return points, present

    @cached_property
    def _guides(self) -> Feeds:
        """The feeds without their factors."""
        layout, boxes, (points, present) = self.layout, self.users[0].boxes, self._points
        rows = np.empty((len(layout.wholes), present.size), ROW)
        shadows = np.empty((*rows.shape, len(boxes), 3))
        for whole, own_rows, own_shadows in zip(layout.wholes, rows, shadows, strict=True):
            aim(whole, points.reshape(-1, 3), boxes, Paths(own_rows, own_shadows, NO_FACTORS))
        if len(layout.feeds) > len(layout.wholes) or layout.starts.any():
            rows, shadows = rows[layout.owners], shadows[layout.owners]
            rows["along"] -= layout.starts[:, None]
            shadows[..., :2] -= layout.starts[:, None, None, None]
        rows["antenna"] = np.arange(rows.size).reshape(rows.shape)
        if (absent := ~present.ravel()).any():
            rows["across2"][:, absent], rows["scale"][:, absent] = 1.0, 0.0  # off the guide, and silent
        rules = layout.allowed, layout.latest
        return Feeds(layout.records, rows, shadows, NO_FACTORS, *rules, self._measured(), len(self.users))

    def _measured(self) -> Floats:
        if all(link.table is None for link in self.users):
            return np.empty((0, 0))
        parts = np.zeros((len(self.users), max(self.sizes), 2, len(self.layout.allowed)))
        for user, size in enumerate(self.sizes):
            a = np.hstack([self.link(w, user).response(t.allowed[:, 0].copy()) for w, t in enumerate(self.feeds)])
            parts[user, :size, 0], parts[user, :size, 1] = a.real, a.imag
        return parts.reshape(-1, parts.shape[-1])
