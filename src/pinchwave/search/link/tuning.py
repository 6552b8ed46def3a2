"""The constants of the single-link search that trade time for quality, each with its reason.

None affects whether a placement is feasible. The package's docstring explains the terms. Tolerances are relative, in
‖h‖: 1e-3 is 0.009 dB. Import a constant by name, and keep it an int or a float: only then does a change to it
recompile the kernels that use it.
"""

# Routes
MAX_EXACT_SITES = 300_000  # the search by angle scores every site at every angle, so more go to the search by nodes
FIRST_ARCS = 16  # of the search by angle; the support lines of an arc cross nearby only if it is well under 180°
FIRST_FLOOR = 0.9  # of the search by angle; the best few sites usually score above this

# Windows
WINDOW_MARGIN = 1.1  # a new window's depth over the price's, so that a small fall in the price needs no other

# One step
PRICE_DRIFT = 1.4  # over √N, the share of its depth by which the price may fall in a step: more pinches steady it
MAX_DRIFT = 0.35  # the most for that share; a floor that is too high costs a second pass, and nothing in quality
MAX_DRIFT_DEPTH = 0.3  # a deeper price is taken to drift no more than this one
FLOOR_MARGIN = 0.0025  # keeps the floor below a price of 1, which has no depth
PEAK_BRACKET_GUARD = 0.15  # the same for the height that N peaks pass
AUTO_TOLERANCE = 1e-5  # of the number of pinches under "auto": no finer than STEP_TOLERANCE needs
MAX_PARABOLA_BEND = 1.2  # second difference over score, past which the nodes are too coarse to fit a peak's parabola
ENVELOPE_MARGIN = 0.002  # by which the envelope between two nodes may pass its value at them

# Many starts
SPREAD_STARTS = 8  # of a search by peaks; about as many local optima lie along one period of the envelope
TWO_NODE_PERIOD = 4  # every fourth start mixes two nodes, since the best combiner need not be near any one a(x)
MAX_NODE_DRAWS = 200  # ends the rejection sampling of a node where hardly any is strong
STEP_TOLERANCE = 1e-5  # a start that gains less in a step has converged
DUPLICATE_TOLERANCE = 1e-7  # starts whose values agree to single precision have met, and one is enough
PERTURBATION_SIZE = 2.0  # times √depth, the most of a node to add: about the angle that the chosen a(x) span
PERTURBATION_TOLERANCE = 1e-4  # a round of perturbations that gains under 0.001 dB is the last
MAX_PERTURBATION_ROUNDS = 5  # limits the time where every round gains a little
FULL_EFFORT_PINCHES = 32  # past this, starts are cut: each costs more, and the local optima differ less

# Polish
FINALIST_GAP = 1e-3  # a finalist this far behind the best is not worth more polish
MAX_POLISH_ROUNDS = 3  # of a polish and a step; six gained nothing
MAX_NEWTON_STEPS = 60  # a safeguard: the tolerance usually ends the polish
TRUST_SHRINK = 3  # divides the common step and its trust radius after a failed trial
OWN_STEP_SHRINK = 4  # divides the pinches' own steps in the last trial
SLOWEST_PHASE_RATE = 0.05  # as a share of the wavenumber; keeps a step finite where the phase is stationary

# The search by peaks: when it applies
LOWEST_PEAK_LEVEL = 0.3  # a wider window is left to the search by nodes, whose blocks skip most of it
MAX_RATE_SPREAD = 0.25  # of the antennas' phase rates, over the fastest; more makes the envelope too fast for a cubic
MIN_RATE_RATIO = 0.15  # the window's slowest phase rate over its fastest; near 0, peaks broaden and vanish
MIN_SPAN_CYCLES = 1.0  # in the mean span of a window; in shorter ones pinches cannot slide into phase, as on sites
MAX_PEAK_ENTRIES = 5e6  # nodes × antennas, or 40 MB: every step reads all of the table
MANY_PINCHES = 96  # from here on the starts end so alike that only the best need meet the spacing rule
SPACING_LOSS = 3e-4  # 0.003 dB: if the spacing rule costs more, peaks have ranked the starts on the wrong problem

# The search by peaks: its window
PEAK_NODES_PER_CYCLE = 2.2  # just above 2, so that no crossing of the real axis is missed
DENSE_NODES_PER_CYCLE = 14  # with many pinches: the nearest node is then within 13° of any phase
FIRST_LEVEL = 0.985  # 0.17 of the user's distance to either side: one table then serves 16 pinches and two antennas
FIRST_WINDOW_ROOM = 1.2  # peaks for each pinch, since they lie more than a guided wavelength apart before the user
FIRST_WINDOW_GROWTH = 1.3  # of the depth, until there is that room: small, as such a step needs no table
DEPTH_TOLERANCE = 1.15  # the price's depth over the window's; nodes barely above the price add next to nothing
TRUSTED_DEPTH = 2.5  # after an estimate within this factor of the window's depth, another only costs time

# The search by peaks: its effort
PEAK_PILOT_STARTS = 3  # to estimate the price, since one poor start widens the window for nothing...
SHALLOW_LEVEL = 0.98  # ...except above this level, where one is enough
PEAK_MIN_STARTS = 6  # twice the finalists, so that there is a round of halving
ONE_ANTENNA_STARTS = 4  # the combiner is then only a phase
PEAK_STARTS_PER_DEPTH = 200  # a deeper window holds more local optima
LOW_PRICE = 0.9  # below it, they multiply faster...
LOW_PRICE_STARTS_PER_DEPTH = 1000  # ...and without these further starts, up to 0.015 dB was lost
BROKEN_WINDOW_BOOST = 3  # times the starts where zones or shadows cut the window; without it, 2% of users lost 0.01 dB
MAX_SPAN_BOOST = 16  # that factor is the number of spans if greater, up to this: each end may stop a pinch sliding
FEW_PINCHES = 16  # below this, starts grow as 1/N, since one pinch's luck weighs more...
MAX_FEW_PINCH_BOOST = 4.0  # ...up to this factor
EFFORT_DECAY = 1.3  # starts fall as N to this power past FULL_EFFORT_PINCHES, since a step's cost grows faster than N
FEW_ANTENNAS = 8  # past this, starts fall as 1/M, which keeps the time near linear in M
PEAK_FINALISTS = 3  # interpolated heights can misorder the best few
PEAK_HORIZON = 4.0  # steps; the gains of alternation shrink fast, so a start seldom gains more than this many more
POLISH_GAIN = 0.1  # times the price's depth squared: what a finalist may gain on the best by a polish of its own
MAX_DENSE_STEPS = 12  # with many pinches; limits the time where every step gains a little
PEAK_POLISH_TOLERANCE = 1e-5  # 0.0001 dB; looser than by nodes, since the polish is a large share of the time
REPOLISH_GAIN = 5e-5  # a step must promise this, which is above the error of its interpolation, to be polished

# The search by sites
MAX_SITES_BY_BATCH = 100_000  # the pilot scores every site, so more go to the search by nodes, which has a window
SITE_RESPONSES_A_CALL = 20_000  # values of a(x), over users: enough to hide a call's cost, and they stay in the cache
SITE_BATCH = 64  # combiners that step together: enough to fill the vector loops, and their scores stay in the cache
PRICE_BISECTIONS = 9  # to a bracket of 0.004, within which it hardly matters which site is taken
AUTO_PRICE_PASSES = 2  # in a step; a start keeps its price, so that later steps go on settling it
SITE_PILOT_STEPS = 2  # of one batch on all sites, to estimate the price
SITE_DEPTH_MARGIN = 1.3  # the depth of the sites kept over that of the pilot's price, which other optima may undercut
STARTS_PER_SITE = 16  # for two antennas, as phases of each strong site's a(x); 12 missed one optimum in 1,000
MAX_SITE_STARTS = 1024  # for two antennas, where the strong sites' a(x) then cover the likely combiners
MAX_SITE_BOOST = 8  # starts grow as the square of the antennas, since the combiners fill more dimensions, up to this
SITE_WORK = 1e8  # starts × sites × (antennas + NODE_WORK), which limits the time on very many sites
SITE_FINAL_STEPS = 30  # a safeguard: the last batch usually converges in a few
SITE_PERTURBATION = 0.5  # the most of a site's a(x) that is added to a finalist's combiner
SITE_FINALISTS = 4  # single precision and shared pinches can misorder the best few

# The search by nodes: its table
SEARCH_DRAWS = 127  # of place, frequency and n_eff: each is a row of the table for each antenna
POLISH_DRAWS = 1021  # the polish needs no table, so it can afford a truer mean...
MAX_POLISH_SIZE = 4096  # ...up to this many antennas × pinches, or antennas × obstacles
MAX_EXACT_INCOHERENT = (
    512  # pinches whose incoherent parts get a row each when amplitudes are chosen; the work is cubic
)
COUNT_SHRINK = 0.8  # from one number of pinches to the next that "auto" tries under a position error
MIN_NODES_PER_CYCLE = 5  # fewer would not show a peak's parabola
MAX_NODES_PER_CYCLE = 32  # a node then loses at most 0.5% of a score, which the parabola and the polish win back
TABLE_ENTRIES = 3e6  # nodes × (rows + NODE_WORK) to aim for: a step then takes under a millisecond
FACTORED_NODES_PER_CYCLE = 6  # the most with a low-rank factor, whose mixing is dear; more gained nothing
MAX_TABLE_ENTRIES = 8e7  # nodes × (rows + NODE_MEMORY), at 8 bytes each
NODE_MEMORY = 16  # a node's working memory, counted in rows
NODE_WORK = 6  # a node's time in a step beside its rows, counted in rows
LISTED_NODE_WORK = 60  # the same where there is no floor, so that most nodes enter the dynamic program

# The search by nodes: the low-rank factor of its draws

# The search by nodes: its window
FIRST_ROOM_PER_PINCH = 2  # places in the first window, since only about half of each cycle scores above 0
SPARE_ROOM = 16  # further places, so that a few pinches have a choice too
AUTO_LEVEL = 0.15  # the first under "auto", which takes pinches down to half of their mean score
LOWEST_UNCERTAIN_LEVEL = 0.75  # under error or bandwidth the price is low, yet weaker clusters gain nothing...
UNCERTAIN_ROOM_PER_PINCH = 8  # ...unless the window would have fewer places than this
CROWD_DEPTH = 0.05  # there the best pinches crowd together, so none is this much weaker than a mean score once reached
MAX_DEPTH_GROWTH = 4  # in one widening; with no limit, the search took 18% longer
DEPTH_STEP = 0.01  # added to that limit, so that a depth near 0 grows too

# The search by nodes: its effort
WORK = 3e8  # starts × entries, which limits the time on a large table
UNCERTAIN_WORK = 6e7  # a table of draws costs more an entry, since cones rule out little of it
FACTORED_WORK = 4e6  # with a low-rank factor, which is there to save time...
STARTS_PER_FACTOR_ROW = 0.6  # ...but at least this many: the rank counts the places that the draws tell apart
NODE_PILOT_STARTS = 4  # to estimate the price; more than by peaks, as a needless table costs more
NODE_BASE_STARTS = 48  # cheap beside the table that they share
NODE_STARTS_PER_DEPTH = 2000  # a deeper window holds more local optima...
MAX_COUNTED_DEPTH = 0.5  # ...but a node under half of the best strength is seldom part of a good one
SITE_BOOST = 8  # times the starts on sites, where a pinch cannot slide into phase and a start stalls sooner
NODE_MIN_STARTS = 8  # whatever the budget
STARTS_PER_FINALIST = 12  # more starts leave more near ties; with four finalists always, up to 0.006 dB was lost
MIN_FINALISTS = 2  # the polish can reverse a near tie
MAX_FINALISTS = 8  # each costs a polish
NODE_FINAL_STEPS = 5  # for each finalist; twelve gained nothing
NODE_POLISH_TOLERANCE = 1e-7  # cheap beside the search
UNCERTAIN_POLISH_TOLERANCE = 2e-5  # over draws a step is dear, and their mean is no truer than this
REPOLISH_FLOOR_MARGIN = 0.02  # the price may fall by this much for a polished combiner
